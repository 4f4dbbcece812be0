package main

import (
	"fmt"
	"math"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/pddlvm/pddlvm/core/train"
)

// bar shows progress: in place on a terminal, and as a line for each tenth in a log.
type bar struct {
	out      *os.File
	terminal bool
	logged   string
}

func newBar(out *os.File) *bar { return &bar{out: out, terminal: term.IsTerminal(int(out.Fd()))} }

func (b *bar) show(p train.Progress) {
	const cells = 20
	filled := int(p.Done * cells)
	track := strings.Repeat("#", filled) + strings.Repeat("-", cells-filled)
	text := fmt.Sprintf("%-8s [%s] %3.0f%% %4.0f s", p.Stage, track, 100*p.Done, p.Seconds)
	if p.Steps > 0 {
		text += fmt.Sprintf("  step %d", p.Steps)
	}
	if p.Steps > 0 && !math.IsNaN(p.Error) {
		text += fmt.Sprintf("  error %.1e", p.Error)
	}
	if b.terminal {
		if width, _, err := term.GetSize(int(b.out.Fd())); err == nil && width > 1 && width <= len(text) {
			text = text[:width-1]
		}
		b.print("\r" + text + "\x1b[K")
	} else if key := fmt.Sprint(p.Stage, int(p.Done*10)); key != b.logged {
		b.logged = key
		b.print(text + "\n")
	}
}

func (b *bar) clear() {
	if b.terminal {
		b.print("\r\x1b[K")
	}
}

func (b *bar) print(text string) { _, _ = b.out.WriteString(text) } // a closed log must not end the training
