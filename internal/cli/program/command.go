package program

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Command returns what to type at a shell to run the program again as it was
// run, with any flags that came from the environment.
func (s Streams) Command() string {
	if s.parsed == nil {
		return ""
	}
	var words []string
	for _, flag := range s.parsed.Flags() {
		for _, name := range flag.Envs {
			if value, ok := os.LookupEnv(name); ok {
				words = append(words, name+"="+quote(value))
			}
		}
	}
	for _, word := range slices.Concat([]string{s.parsed.Model.Name}, s.parsed.Args) {
		words = append(words, quote(word))
	}
	return strings.Join(words, " ")
}

// quote writes a word so that a POSIX shell reads it back unchanged. A word that
// could not be shown or copied as it is takes the form $'...', with escapes.
func quote(word string) string {
	special := func(r rune) bool {
		return r >= utf8.RuneSelf || !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-+=.,:/@%", r)
	}
	hidden := func(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }
	switch {
	case word != "" && word[0] != '=' && !strings.ContainsFunc(word, special):
		return word
	case !strings.ContainsFunc(word, hidden):
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	quoted := []byte("$'")
	for _, b := range []byte(word) {
		if b < ' ' || b > '~' || b == '\'' || b == '\\' {
			quoted = fmt.Appendf(quoted, `\%03o`, b)
		} else {
			quoted = append(quoted, b)
		}
	}
	return string(quoted) + "'"
}
