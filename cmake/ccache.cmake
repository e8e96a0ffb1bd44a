# Compiles through ccache, if it is installed, so that every clone of the project shares one cache.

find_program(CCACHE ccache)
if(CCACHE)
    # ccache needs this sloppiness for precompiled headers. No source uses __DATE__ or __TIME__.
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
        CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime ${CCACHE})
    add_compile_options(-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)
endif()
