// src/formats/keyfile/archives.cpp has the same marks, and says whose they are.

const starts = [
  /^(PK(00PK)?\x03\x04|PK\x05\x06|PK\x07\x08|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\xd0\xcf\x11\xe0\xa1\xb1)/,
  /^(\xfd7zXZ\0|\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18|\x04\x22\x4d\x18|\x02\x21\x4c\x18|LZIP\x01|\x89LZO\0|\xff\x06\0\0sNaPpY)/,
  /^(!<arch>\n|MSCF\0{4}|MSWIM\0|xar!\0|StuffIt \(c\)|pbz[exz4]\0|BZh.1AY&SY|hsqs.{24}\x04\0\0\0)/s,
  /^(\x1f\x8b\x08|\x1f\x9d\x90|\x5d\0\0).{31}/s, /^.{257}ustar( {2})?\0/s,
];

/** @param {string} raw @returns {boolean} true of a compressed file too */
export function isArchive(raw) {
  return starts.some((start) => start.test(raw)) || (raw.length % 512 === 0 && /^.{99}\0[0]{3}.{51}\0 /s.test(raw)) ||
    (/^(07070|\xc7\x71)/.test(raw) && raw.includes("TRAILER!!!")) || raw.startsWith("\x01CD001", 0x8000) ||
    (raw.length >= 512 && raw.startsWith("koly\0\0\0\x04", raw.length - 512));
}
