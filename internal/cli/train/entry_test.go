package train

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/spy"
)

func TestEntryTakesTheMethodsFlags(t *testing.T) {
	e, err := ParseEntry(" reco-i-spy:explore=4700:inner=epochs:2:accelerate")
	if err != nil || e.Settings != (spy.Reconditioned{Explore: 4700, Inner: spy.Epochs(2), Accelerate: true}) {
		t.Errorf("got %+v, %v", e, err)
	}
	for text, want := range map[string]string{
		"": "unknown method", "spy": "unknown method", "i-spy:0.1": "not a setting", "i-spy:": "not a setting", "i-spy:--pi=1": "not a setting",
		"i-spy:pi=1:pi=0.5": "set twice", "i-spy:method=cd": "set twice", "i-spy:pie=1": "unknown flag", "i-spy:pi": "missing", "i-spy:help": "unknown flag",
		"i-spy:pi=0": "--pi is 0", "dave-pg:repeats=0": "--repeats is 0", "dave-pg:pi=0.5": "--pi has no effect on dave-pg; drop it, or use --method u-spy",
	} {
		if _, err := ParseEntry(text); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParseEntry(f *testing.F) {
	f.Add("reco-i-spy:explore=4700:inner=epochs:2:accelerate")
	f.Add("qn-spy:patience=inf::=")
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := ParseEntry(text); err != nil && !errors.Is(err, usage.Err) || err == nil && !strings.HasPrefix(e.Label, methods.Of(e.Settings).Name) {
			t.Errorf("%q gives %+v, %v", text, e, err)
		}
	})
}

func TestEverySettingOfEveryMethodHasAFlag(t *testing.T) {
	for _, s := range methods.All {
		for field := range reflect.TypeOf(s).Fields() {
			if _, ok := reflect.TypeFor[Method]().FieldByName(field.Name); !ok {
				t.Errorf("%T.%s has no flag", s, field.Name)
			}
		}
	}
}
