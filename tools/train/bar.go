package main

import (
	"fmt"
	"math"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/pddlvm/pddlvm/core/train"
)

// longestSilence is the most seconds between two lines of a log.
const longestSilence = 60

// bar shows progress: in place on a terminal, and in a log as a line for each stage, each tenth and each minute.
type bar struct {
	out      *os.File
	terminal bool
	logged   train.Progress // at the last line
	begun    bool
}

func newBar(out *os.File) *bar { return &bar{out: out, terminal: term.IsTerminal(int(out.Fd()))} }

func (b *bar) show(p train.Progress) {
	if b.terminal {
		width, _, err := term.GetSize(int(b.out.Fd()))
		if err != nil || width <= 1 {
			width = math.MaxInt
		}
		b.print("\r" + progressLine(p, width-1) + "\x1b[K")
	} else if b.due(p) {
		b.logged, b.begun = p, true
		b.print(progressLine(p, math.MaxInt) + "\n")
	}
}

func (b *bar) due(p train.Progress) bool {
	last := b.logged
	moved := p.Stage != last.Stage || int(p.Done*10) != int(last.Done*10)
	return !b.begun || moved || p.Seconds >= last.Seconds+longestSilence
}

// progressLine fits the width by shortening the track, and only then the figures.
func progressLine(p train.Progress, width int) string {
	const mostCells, frame = 20, len("training [] ")
	figures := progressFigures(p)
	cells := min(max(width-frame-len(figures), 0), mostCells)
	filled := int(p.Done * float64(cells))
	track := strings.Repeat("#", filled) + strings.Repeat("-", cells-filled)
	text := fmt.Sprintf("%-8s [%s] %s", p.Stage, track, figures)
	return text[:min(len(text), width)]
}

func progressFigures(p train.Progress) string {
	text := fmt.Sprintf("%3.0f%% %6s", 100*p.Done, duration(p.Seconds))
	if p.Solves > 0 {
		text += fmt.Sprintf("  solves %d", p.Solves)
	}
	if p.Steps > 0 {
		text += fmt.Sprintf("  step %d", p.Steps)
	}
	if p.Error > 0 && !math.IsInf(p.Error, 0) {
		text += fmt.Sprintf("  error %.1e", p.Error)
	}
	if !math.IsNaN(p.SecondsLeft) && p.Stage != train.StageDone {
		text += fmt.Sprintf("  %s left", duration(p.SecondsLeft))
	}
	return text
}

func duration(seconds float64) string {
	const minute, hour = 60, 3600
	switch {
	case seconds < 10*minute:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds < 3*hour:
		return fmt.Sprintf("%.0f min", seconds/minute)
	}
	return fmt.Sprintf("%.1f h", seconds/hour)
}

func (b *bar) clear() {
	if b.terminal {
		b.print("\r\x1b[K")
	}
}

func (b *bar) print(text string) { _, _ = b.out.WriteString(text) } // a closed log must not end the training
