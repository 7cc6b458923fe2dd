package data

import (
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
)

type cellKind int

const (
	missingKind cellKind = iota
	numberKind
	wordKind
)

func kindOf(cell []byte) cellKind {
	if isMissingText(source.View(cell)) {
		return missingKind
	}
	if point, comma := readings(cell); point.ok || comma.ok {
		return numberKind
	}
	return wordKind
}

// isMissingText knows how R, pandas, SQL, SAS, Excel and the UCI archive write
// a missing value.
func isMissingText(text string) bool {
	switch text {
	case "", "?", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "-nan", "NULL", "null", `\N`:
		return true
	}
	return false
}

// wordText returns a cell as text, in the one Unicode form in which equal words
// have equal bytes.
func wordText(cell []byte) (text string, guessed bool) {
	text, guessed = source.Text(cell)
	return norm.NFC.String(strings.TrimSpace(text)), guessed
}

// A reading is a cell's value under one decimal mark.
type reading struct {
	value float64
	ok    bool
}

// readings parses a number as a spreadsheet may show it, under each decimal mark:
// with groups of digits, a currency sign, a percent sign, or in parentheses or
// before a minus when negative.
func readings(cell []byte) (point, comma reading) {
	text := source.View(cell)
	if v, ok := number.Parse(text); ok && !strings.Contains(text, ".") {
		return reading{v, true}, reading{v, true}
	}
	if len(text) > 400 || !strings.ContainsAny(text, "0123456789") {
		return point, comma
	}
	text, _ = source.Text(cell)
	sign, exponent := "", ""
	if strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")") {
		sign, text = "-", text[1:len(text)-1]
	}
	isUnit := func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Sc, r) }
	text = strings.TrimFunc(text, isUnit)
	for _, minus := range []string{"-", "−", "–"} {
		if rest, ok := strings.CutPrefix(text, minus); ok && sign == "" {
			sign, text = "-", rest
		} else if rest, ok := strings.CutSuffix(text, minus); ok && sign == "" {
			sign, text = "-", rest
		}
	}
	if rest, ok := strings.CutSuffix(text, "%"); ok {
		exponent, text = "e-2", rest
	}
	text = strings.TrimPrefix(strings.TrimFunc(text, isUnit), "+")
	read := func(mark, group string) (r reading) {
		whole, fraction, marked := strings.Cut(text, mark)
		if marked {
			fraction = "." + fraction
		}
		if whole, ok := ungroup(whole, group); ok && !strings.HasPrefix(whole, "-") {
			r.value, r.ok = number.Parse(sign + whole + fraction + exponent)
		}
		return r
	}
	return read(".", ","), read(",", ".")
}

// ungroup removes the separators from 1,234,567 or 12,34,567. It fails where
// they do not stand between groups.
func ungroup(whole, group string) (string, bool) {
	for _, separator := range [...]string{group, " ", "\u00a0", "\u202f", "\u2009", "'", "’"} {
		if !strings.Contains(whole, separator) {
			continue
		}
		parts := strings.Split(whole, separator)
		ok := len(parts[0]) <= 3 && !strings.HasPrefix(whole, "0")
		for k, part := range parts {
			ok = ok && number.IsDigits([]byte(part)) &&
				(k == 0 || len(part) == 3 || len(part) == 2 && k < len(parts)-1 && separator == ",")
		}
		return strings.Join(parts, ""), ok
	}
	return whole, true
}

// markOf returns the decimal mark that a cell proves, or 0.
func markOf(point, comma reading) byte {
	switch {
	case point.ok && !comma.ok:
		return '.'
	case comma.ok && !point.ok:
		return ','
	}
	return 0
}

// marks returns each column's decimal mark: the one that its cells prove, else
// the one that the rest of the file proves, else 0. In a file separated by
// commas, a target such as "1,2" is more likely two labels, and proves nothing.
func (s *sheet) marks(choice string, target int) []byte {
	votes, total := make([]int, s.width), 0
	for _, rec := range s.sample {
		for k, cell := range rec.cells[:min(len(rec.cells), s.width)] {
			if max(votes[k], -votes[k]) >= 10 || !strings.ContainsAny(source.View(cell), ".,") {
				continue
			}
			if mark := markOf(readings(cell)); mark == '.' {
				votes[k]++
				total++
			} else if mark == ',' && (k != target || s.delimiter != ',') {
				votes[k]--
				total--
			}
		}
	}
	marks := make([]byte, s.width)
	for k, vote := range votes {
		if vote == 0 {
			vote = total
		}
		if choice == "comma" || choice != "point" && vote < 0 {
			marks[k] = ','
		} else if choice == "point" || vote > 0 || k == target && s.delimiter == ',' {
			marks[k] = '.'
		}
	}
	return marks
}

// parseCell reads a cell under a column's decimal mark, and sets a mark that is
// still open when the cell proves it. A cell such as 1,234 proves nothing: it is
// ambiguous unless the delimiter's custom makes its separator the decimal mark.
func parseCell(cell []byte, mark *byte, delimiter byte) (r reading, ambiguous bool) {
	if *mark != ',' {
		if v, ok := number.Parse(source.View(cell)); ok && (*mark == '.' || !strings.Contains(source.View(cell), ".")) {
			return reading{v, true}, false
		}
	} else if v, ok := parseDecimalComma(cell); ok {
		return reading{v, true}, false
	}
	point, comma := readings(cell)
	if *mark == 0 {
		*mark = markOf(point, comma)
	}
	hasComma := strings.Contains(source.View(cell), ",")
	switch {
	case *mark == ',', *mark == 0 && hasComma && delimiter == ';':
		return comma, false
	case *mark == '.', !hasComma && delimiter != ';', point == comma, math.IsNaN(point.value):
		return point, false
	}
	return point, true
}

// parseDecimalComma is the quick way to read a plain number such as -12,5.
func parseDecimalComma(cell []byte) (float64, bool) {
	var buf [32]byte
	if len(cell) > len(buf) {
		return 0, false
	}
	for i, c := range cell {
		if buf[i] = c; c == ',' {
			buf[i] = '.'
		} else if c == '.' {
			return 0, false
		}
	}
	return number.Parse(source.View(buf[:len(cell)]))
}
