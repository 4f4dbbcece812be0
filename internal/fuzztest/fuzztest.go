// Package fuzztest gives fuzz targets a corpus of seeded mutations, so that a plain go test runs them too.
//
// It is part of pddlvm's tests.
package fuzztest

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
)

var (
	token   = regexp.MustCompile(`-?[0-9][0-9.]*|[A-Za-z_]+|(?s:.)`)
	hostile = []string{
		"", "0", "-1", "1", "2", "3", "1e308", "1e-320", "nan", "inf",
		"2147483648", "999999999999999", "9223372036854775807", "null", "true",
		`"`, ",", ";", " ", "\t", "\n", "\r", "#", "(", ")", "[", "]", "[]", "{}", "\x00", "\xff", "\u2212",
	}
)

// Seed adds the samples, and count changed copies of each: with words and numbers replaced, repeated or cut off.
func Seed(f *testing.F, count int, samples ...string) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, sample := range samples {
		f.Add(sample)
		spans := token.FindAllStringIndex(sample, -1)
		for range count {
			text, chosen := sample, rng.Perm(len(spans))[:min(1+rng.IntN(2), len(spans))]
			for _, at := range slices.Backward(slices.Sorted(slices.Values(chosen))) {
				from, to, other := spans[at][0], spans[at][1], spans[rng.IntN(len(spans))]
				switch kind := rng.IntN(12); {
				case kind == 0:
					text = text[:to]
				case kind < 4:
					text = text[:from] + sample[other[0]:other[1]] + text[to:]
				default:
					text = text[:from] + hostile[rng.IntN(len(hostile))] + text[to:]
				}
			}
			f.Add(text)
		}
	}
}

// File returns the path of a new file with that name and text.
func File(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
