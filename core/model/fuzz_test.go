package model

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/fuzztest"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A file with another header and a right checksum is refused, or answers.
func FuzzModel(f *testing.F) {
	var bodies [][]byte
	for _, path := range []string{"testdata/v1-anchored.pddlvm", "testdata/v1-recorded.pddlvm"} {
		file, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		end := 8 + binary.LittleEndian.Uint64(file)
		fuzztest.Seed(f, 1000, string(file[8:end]))
		bodies = append(bodies, file[end:])
	}
	digits := regexp.MustCompile(`"sha256":"([0-9a-f]{64})`)
	f.Fuzz(func(t *testing.T, header string) {
		for _, body := range bodies {
			file := slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), []byte(header), body)
			if at := digits.FindSubmatchIndex(file); at != nil {
				copy(file[at[2]:], bytes.Repeat([]byte("0"), 64))
				sum := sha256.Sum256(file)
				hex.Encode(file[at[2]:], sum[:])
			}
			m, err := Decode(file)
			if err != nil {
				if fault.KindOf(err) != fault.File {
					t.Error(err)
				}
				continue
			}
			u := NewAnswer(1, m.Dofs())
			if err = m.Forward(kernel.Vector(m.Space.Centre()), u); err == nil && len(m.Inferred) > 0 {
				err = m.Inverse(u.Mean, kernel.New[float64](1, len(m.Known)), NewAnswer(1, len(m.Inferred)))
			}
			if m.Nodal(); err != nil || m.Describe().Text() == "" {
				t.Error(err)
			}
		}
	})
}
