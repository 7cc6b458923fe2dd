package program

import (
	"regexp"
	"strings"
)

// option matches an option as the library's messages name it, with any equals sign
// after it; see package usage. It also matches quoted text, which is the user's
// own and must stay as it is.
var option = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|(^|[ (])(?:Options|Lists|Settings|Input|World|Node|MasterConfig|WorkerConfig)\.([A-Z][A-Za-z0-9]*)(=?)`)

// irregularFlags holds the flags whose names do not follow from their fields'.
var irregularFlags = map[string]string{
	"Validation": "validate", "OneSE": "select", "Factors": "penalty-factors", "Format": "input-format",
}

var wordBreak = regexp.MustCompile(`([a-z0-9])([A-Z])`)

// FlagName returns the name, without its dashes, of the flag for the library's field.
func FlagName(field string) string {
	if name, ok := irregularFlags[field]; ok {
		return name
	}
	return hyphenate(field)
}

func hyphenate(field string) string {
	return strings.ToLower(wordBreak.ReplaceAllString(field, "$1-$2"))
}

// InFlags returns a message of the library's with the options that it names written as flags.
func InFlags(message string) string {
	return option.ReplaceAllStringFunc(message, func(match string) string {
		if match[0] == '"' {
			return match
		}
		parts := option.FindStringSubmatch(match)
		return parts[1] + "--" + FlagName(parts[2]) + strings.ReplaceAll(parts[3], "=", " ")
	})
}

// ErrorInFlags returns an error that matches whatever err does, and whose text InFlags has rewritten.
func ErrorInFlags(err error) error {
	if err == nil {
		return nil
	}
	return inFlags{err}
}

type inFlags struct{ error }

func (e inFlags) Error() string { return InFlags(e.error.Error()) }
func (e inFlags) Unwrap() error { return e.error }

// AllInFlags applies InFlags to each of the messages.
func AllInFlags(messages []string) []string {
	var rewritten []string
	for _, message := range messages {
		rewritten = append(rewritten, InFlags(message))
	}
	return rewritten
}
