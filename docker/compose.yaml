# Edit dkad.toml, then:
#
#   docker compose run --rm dkad init
#   docker compose up --detach
services:
  dkad:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    ports:
      - "443:8443"
      - "25:2525"
    volumes:
      - ./dkad.toml:/etc/dkad/dkad.toml:ro
      - state:/var/lib/dkad
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 30s

volumes:
  state:
