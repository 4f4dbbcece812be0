package report

import (
	"math"
	"strconv"
)

func rounded(value float64, digits int) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
	return value
}

func decimal(value float64, digits int) string {
	return strconv.FormatFloat(rounded(value, digits), 'f', -1, 64)
}

func percent(share float64) string { return decimal(100*share, 2) + "%" }

// whole rounds up, and groups the digits.
func whole(value float64) string {
	text := strconv.FormatFloat(math.Ceil(value), 'f', 0, 64)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

func duration(seconds float64) string {
	switch {
	case seconds < 1e-3:
		return decimal(seconds*1e6, 2) + " µs"
	case seconds < 1:
		return decimal(seconds*1e3, 2) + " ms"
	case seconds < 120:
		return decimal(seconds, 2) + " s"
	case seconds < 3*3600:
		return decimal(seconds/60, 2) + " min"
	}
	return decimal(seconds/3600, 2) + " h"
}

// within writes a value with enough digits to tell it from others in a range of that length.
func within(value, length float64) string {
	if math.Abs(value) < 1e-6*length {
		return "0"
	}
	digits := 3.0
	if length > 0 {
		digits = min(max(3+math.Ceil(math.Log10(math.Abs(value)/length)), 3), 15)
	}
	if size := math.Abs(value); size >= 1e-3 && size < 1e5 {
		return decimal(value, int(digits))
	}
	return strconv.FormatFloat(rounded(value, int(digits)), 'g', -1, 64)
}
