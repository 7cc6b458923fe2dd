package program

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// CheckValues makes kong refuse a flag that lacks its value, and explain a malformed one
// in the user's terms. By itself it takes the end of the line for an empty text, and the
// next flag for a file's name.
var CheckValues = kong.PostBuild(func(k *kong.Kong) error {
	names := map[string]bool{}
	return kong.Visit(k.Model, func(node kong.Visitable, next kong.Next) error {
		if flag, ok := node.(*kong.Flag); ok {
			names["--"+flag.Name] = true
			flag.Mapper = checkedValue{parse: flag.Mapper, flag: flag, isSwitch: flag.IsBool(), flagNames: names}
		}
		return next(nil)
	})
})

// checkedValue is a kong.BoolMapper that wraps a flag's own mapper.
type checkedValue struct {
	parse     kong.Mapper
	flag      *kong.Flag
	isSwitch  bool
	flagNames map[string]bool
}

func (c checkedValue) IsBool() bool { return c.isSwitch }

var (
	// zeroPadded matches a number such as seq -w writes, which Go would read as octal.
	zeroPadded = regexp.MustCompile(`^0+([0-9]+)$`)
	// longNumber matches a whole number that may not fit in 64 bits.
	longNumber = regexp.MustCompile(`^[0-9]{19,}$`)
)

func (c checkedValue) Decode(ctx *kong.DecodeContext, target reflect.Value) error {
	token := ctx.Scan.Peek()
	text := token.String()
	name, _, _ := strings.Cut(text, "=")
	switch {
	case c.isSwitch:
	case token.IsEOL():
		return fmt.Errorf("the value is missing; give %s", c.wanted())
	case token.Type == kong.UntypedToken && c.flagNames[name]:
		return fmt.Errorf("the value is missing before %s; give %s", name, c.wanted())
	case c.flag.Enum != "" && !c.isChoice(text):
		return fmt.Errorf("%q is not one of the choices; give %s", text, c.wanted())
	case c.kind() == reflect.Int && zeroPadded.MatchString(text):
		ctx.Scan.Pop()
		ctx.Scan.PushTyped(zeroPadded.FindStringSubmatch(text)[1], kong.FlagValueToken)
	}
	err := c.parse.Decode(ctx, target)
	if err == nil || errors.Is(err, usage.Err) {
		return err
	}
	if _, err := strconv.ParseFloat(text, 64); errors.Is(err, strconv.ErrRange) || longNumber.MatchString(text) {
		return fmt.Errorf("%s is too large; give %s", text, c.wanted())
	}
	return fmt.Errorf("%q is not valid; give %s", text, c.wanted())
}

// isChoice reports whether the text is among the flag's choices, or for a list, whether each item is.
func (c checkedValue) isChoice(text string) bool {
	items := []string{text}
	if c.flag.IsSlice() {
		items = strings.Split(text, ",")
	}
	return !slices.ContainsFunc(items, func(item string) bool { return !slices.Contains(c.flag.EnumSlice(), item) })
}

// kind returns that of the flag's value.
func (c checkedValue) kind() reflect.Kind {
	t := c.flag.Target.Type()
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Kind()
}

// wanted describes the values that the flag takes.
func (c checkedValue) wanted() string {
	switch kind := c.kind(); {
	case c.isSwitch:
		return "true or false, or the flag alone"
	case c.flag.Enum != "":
		return strings.Join(c.flag.EnumSlice(), " or ")
	case kind == reflect.Int:
		return "a whole number, such as 5"
	case kind == reflect.Uint64:
		return "a whole number with no sign or leading zero, such as 5"
	case kind == reflect.Float64:
		return "a number, such as 0.5 or 1e-4"
	}
	return "it as " + c.flag.Summary()
}
