package archive

import (
	"bytes"
	"crypto/sha256"
	"encoding"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"strings"

	"github.com/pddlvm/pddlvm/internal/ranks"
)

// The checksum is the SHA-256 of the whole file while its own digits are all zero.
const checksumKey = "sha256"

var blankChecksum = strings.Repeat("0", 2*sha256.Size)

func checksumOffset(data []byte, digits string) int {
	prefix := `"` + checksumKey + `":"`
	if at := bytes.Index(data, []byte(prefix+digits)); at >= 0 && len(digits) == len(blankChecksum) {
		return at + len(prefix)
	}
	return -1
}

// hashOfHead begins the checksum of a file. It is not ok if the head lacks the digits.
func hashOfHead(head []byte, digits string) (h hash.Hash, ok bool) {
	h, at := sha256.New(), checksumOffset(head, digits)
	if at < 0 {
		return h, false
	}
	for _, part := range [][]byte{head[:at], []byte(blankChecksum), head[at+len(digits):]} {
		h.Write(part)
	}
	return h, true
}

func intact(head []byte, rest io.Reader, digits string) bool {
	h, ok := hashOfHead(head, digits)
	checksum, err := hashInTurn(nil, h, rest)
	return ok && err == nil && checksum == digits
}

// shareOf returns this rank's equal share of the bytes from..to-1.
func shareOf(g *ranks.Group, file io.ReaderAt, from, to int64) *io.SectionReader {
	cut := func(rank int) int64 { return from + (to-from)*int64(rank)/int64(g.Size()) }
	return io.NewSectionReader(file, cut(g.Rank()), cut(g.Rank()+1)-cut(g.Rank()))
}

// hashInTurn goes on from the first rank's hash through one rank's share after another, and returns the digits to all.
// SHA-256 cannot be split, but its state is a hundred bytes, and only that travels.
func hashInTurn(g *ranks.Group, h hash.Hash, share io.Reader) (digits string, err error) {
	for turn := range g.Size() {
		if turn == g.Rank() {
			_, err = io.Copy(h, share)
		}
		state, stateErr := h.(encoding.BinaryMarshaler).MarshalBinary()
		if turn != g.Rank() {
			clear(state)
		}
		g.Merge(state)
		err = errors.Join(err, stateErr, h.(encoding.BinaryUnmarshaler).UnmarshalBinary(state))
	}
	return hex.EncodeToString(h.Sum(nil)), err
}
