package compat

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// rounding is the relative difference allowed between two computations of one number.
const rounding = 1e-9

// near reports whether a and b differ by at most tol times the larger.
func near(a, b, tol float64) bool {
	return math.Abs(a-b) <= tol*max(math.Abs(a), math.Abs(b))
}

// A set holds what a program offers, such as fields or metrics, each as a phrase.
type set map[string]bool

// checkKept checks that the checkout offers all that the release does. It may offer more.
func checkKept(t *testing.T, what string, old, now set) {
	t.Helper()
	if len(old) == 0 {
		t.Errorf("%s: found nothing in the release to compare", what)
	}
	for _, item := range slices.Sorted(maps.Keys(old)) {
		if !now[item] {
			t.Errorf("%s: the checkout lacks %s", what, item)
		}
	}
}

var number = regexp.MustCompile(`-?\d+(\.\d+)?(e[-+]?\d+)?`)

// sameLine reports whether two lines have the same text, and numbers within tol
// of each other. For numbers below 1 in size, tol is absolute.
func sameLine(old, now string, tol float64) bool {
	if !slices.Equal(number.Split(old, -1), number.Split(now, -1)) {
		return false
	}
	return slices.EqualFunc(number.FindAllString(old, -1), number.FindAllString(now, -1), func(a, b string) bool {
		x, _ := strconv.ParseFloat(a, 64)
		y, _ := strconv.ParseFloat(b, 64)
		return near(x, y, tol) || math.Abs(x-y) <= tol
	})
}

// checkSameLines checks two outputs line by line, with sameLine.
func checkSameLines(t *testing.T, what, old, now string, tol float64) {
	t.Helper()
	oldLines, nowLines := slices.Collect(strings.Lines(old)), slices.Collect(strings.Lines(now))
	if len(oldLines) == 0 || len(oldLines) != len(nowLines) {
		t.Errorf("%s: %d lines, and the release has %d", what, len(nowLines), len(oldLines))
		return
	}
	for k, line := range oldLines {
		if !sameLine(line, nowLines[k], tol) {
			t.Errorf("%s: line %d is %q, and the release has %q", what, k+1, nowLines[k], line)
			return
		}
	}
}
