// Checks a copy of a log with the code of Go's checksum database.
//
//	sumdb VKEY FOLDER
//
// FOLDER holds checkpoint and tile/, earlier checkpoints as *.checkpoint, and proofs as *.tlog-proof.
package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

type folder string

func (f folder) Height() int                     { return 8 }
func (f folder) SaveTiles([]tlog.Tile, [][]byte) {}

func (f folder) read(tile tlog.Tile) []byte {
	name := strings.NewReplacer("tile/8/data/", "tile/entries/", "tile/8/", "tile/").Replace(tile.Path())
	return must(os.ReadFile(filepath.Join(string(f), name)))
}

func (f folder) ReadTiles(tiles []tlog.Tile) (data [][]byte, _ error) {
	for _, tile := range tiles {
		data = append(data, f.read(tile))
	}
	return
}

func (f folder) each(pattern string, visit func(text string)) int {
	names := must(filepath.Glob(filepath.Join(string(f), pattern)))
	for _, name := range names {
		visit(string(must(os.ReadFile(name))))
	}
	return len(names)
}

func open(text string, key note.Verifier) tlog.Tree {
	lines := strings.Split(must(note.Open([]byte(text), note.VerifierList(key))).Text, "\n")
	if len(lines) != 4 || lines[0] != key.Name() {
		log.Fatal("not a checkpoint of this log: ", lines)
	}
	return tlog.Tree{N: must(strconv.ParseInt(lines[1], 10, 64)), Hash: must(tlog.ParseHash(lines[2]))}
}

// Builds the tree again from the entries, and compares its root and every tile.
func readEntries(files folder, tree tlog.Tree) (entries [][]byte) {
	var stored []tlog.Hash
	hashes := tlog.HashReaderFunc(func(places []int64) (found []tlog.Hash, _ error) {
		for _, place := range places {
			found = append(found, stored[place])
		}
		return
	})
	for _, tile := range tlog.NewTiles(8, 0, tree.N) {
		// Older versions also list every narrower form of the last tile of a level.
		if tile.W < 256 && int64(tile.W) != tree.N>>(8*tile.L)%256 {
			continue
		}
		if tile.L == 0 {
			for bundle := files.read(tlog.Tile{H: 8, L: -1, N: tile.N, W: tile.W}); len(bundle) > 0; {
				end := 2 + int(bundle[0])<<8 + int(bundle[1])
				stored = append(stored, must(tlog.StoredHashes(int64(len(entries)), bundle[2:end], hashes))...)
				entries, bundle = append(entries, bundle[2:end]), bundle[end:]
			}
		}
		if !bytes.Equal(files.read(tile), must(tlog.ReadTileData(tile, hashes))) {
			log.Fatal(tile.Path(), " is wrong")
		}
	}
	if must(tlog.TreeHash(tree.N, hashes)) != tree.Hash {
		log.Fatal("the entries do not make the root")
	}
	return
}

func checkProof(text string, key note.Verifier, entries [][]byte) {
	head, checkpoint, _ := strings.Cut(text, "\n\n")
	lines, tree := strings.Split(head, "\n"), open(checkpoint, key)
	extra := must(base64.StdEncoding.DecodeString(strings.TrimPrefix(lines[1], "extra ")))
	index := must(strconv.ParseInt(strings.TrimPrefix(lines[2], "index "), 10, 64))
	var path tlog.RecordProof
	for _, line := range lines[3:] {
		path = append(path, must(tlog.ParseHash(line)))
	}
	opening := sha256.Sum256(extra[81:])
	entry := append(append([]byte{}, entries[index][:32]...), opening[:]...)
	check(tlog.CheckRecord(path, tree.N, tree.Hash, index, tlog.RecordHash(entry)))
}

func main() {
	key, files := must(note.NewVerifier(os.Args[1])), folder(os.Args[2])
	var tree tlog.Tree
	files.each("checkpoint", func(text string) { tree = open(text, key) })
	hashes := tlog.TileHashReader(tree, files)
	entries := readEntries(files, tree)
	earlier := files.each("*.checkpoint", func(text string) {
		old := open(text, key)
		check(tlog.CheckTree(must(tlog.ProveTree(tree.N, old.N, hashes)), tree.N, tree.Hash, old.N, old.Hash))
	})
	proofs := files.each("*.tlog-proof", func(text string) { checkProof(text, key, entries) })
	fmt.Println("entries", len(entries), "earlier checkpoints", earlier, "proofs", proofs)
}
