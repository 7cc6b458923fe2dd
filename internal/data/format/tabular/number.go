package tabular

import (
	"math"
	"strings"
	"unicode"

	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A NumberStyle says how the text in a column writes numbers.
type NumberStyle struct {
	// Mark is the decimal mark, '.' or ','. If it is 0, the first cell that is a
	// number with only one of the marks sets it.
	Mark byte
	// CommaIsUsual says that files of this kind usually have decimal commas.
	CommaIsUsual bool
}

// parse reads a cell as a number. While the mark is unknown, a cell such as 1,234
// or 1.234 has two values. It is read with the usual mark if that is the one that
// it holds, and is otherwise ambiguous.
func (s *NumberStyle) parse(text []byte) (n parsed, ambiguous bool) {
	if s.Mark != ',' {
		if v, ok := number.Parse(source.View(text)); ok && (s.Mark == '.' || !strings.Contains(source.View(text), ".")) {
			return parsed{v, true}, false
		}
	} else if v, ok := parseDecimalComma(text); ok {
		return parsed{v, true}, false
	}
	point, comma := parseFormatted(text)
	if s.Mark == 0 {
		s.Mark = markOf(point, comma)
	}
	hasComma := strings.Contains(source.View(text), ",")
	switch {
	case s.Mark == ',', s.Mark == 0 && hasComma && s.CommaIsUsual:
		return comma, false
	case s.Mark == '.', !hasComma && !s.CommaIsUsual, point == comma, math.IsNaN(point.value):
		return point, false
	}
	return point, true
}

// DecimalMark returns the only decimal mark with which the text is a number, or 0
// if it is a number with both marks or with neither.
func DecimalMark(text []byte) byte { return markOf(parseFormatted(text)) }

// markOf returns the decimal mark that a cell proves, or 0.
func markOf(point, comma parsed) byte {
	switch {
	case point.ok && !comma.ok:
		return '.'
	case comma.ok && !point.ok:
		return ','
	}
	return 0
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

// parsed is a cell's value under one decimal mark.
type parsed struct {
	value float64
	ok    bool
}

// parseFormatted parses a number as a spreadsheet may show it, under each decimal mark:
// with groups of digits, a currency sign, a percent sign, or in parentheses or
// before a minus when negative.
func parseFormatted(cell []byte) (point, comma parsed) {
	text := source.View(cell)
	if v, ok := number.Parse(text); ok && !strings.Contains(text, ".") {
		return parsed{v, true}, parsed{v, true}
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
	read := func(mark, group string) (r parsed) {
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
