package data

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// Options says how to read data files. The zero value detects everything from
// the content and refuses what is ambiguous. Commands embed it as their flags.
type Options struct {
	Format      string   `json:"format,omitempty" name:"input-format" group:"Input" placeholder:"auto|libsvm|csv" help:"Format of the data; known by content unless given."`
	Encoding    string   `json:"encoding,omitempty" group:"Input" placeholder:"NAME" help:"Text encoding, such as windows-1251 or shift_jis. UTF-8 and UTF-16 are recognised; anything else is taken for windows-1252."`
	RowWeights  string   `json:"row_weights,omitempty" group:"Input" placeholder:"FILE" help:"File with one weight a line, for each row of the data."`
	Target      string   `json:"target,omitempty" group:"Input" placeholder:"COLUMN" help:"CSV: the column to predict, by name or position from 1 (default: the last)."`
	Weight      string   `json:"weight,omitempty" group:"Input" placeholder:"COLUMN" help:"CSV: the column of row weights."`
	Ignore      []string `json:"ignore,omitempty" group:"Input" placeholder:"COLUMN" help:"CSV: columns to leave out."`
	Categorical []string `json:"categorical,omitempty" group:"Input" placeholder:"COLUMN" help:"CSV: columns to treat as text, whatever they hold."`
	Missing     string   `json:"missing,omitempty" group:"Input" placeholder:"refuse|zero|mean|drop" help:"CSV: what to do with a missing cell (default: refuse)."`
	Header      string   `json:"header,omitempty" group:"Input" placeholder:"auto|yes|no" help:"CSV: whether the first row names the columns."`
	Delimiter   string   `json:"delimiter,omitempty" group:"Input" placeholder:"CHAR" help:"CSV: the character between cells, or \"tab\"; known by content unless given."`
	Decimal     string   `json:"decimal,omitempty" group:"Input" placeholder:"auto|point|comma" help:"CSV: the decimal mark."`
}

// Check refuses settings that no file could satisfy. Package read calls it too.
func (o Options) Check() error {
	for _, f := range []struct{ flag, value, choices string }{
		{"input-format", o.Format, "auto libsvm csv tsv"},
		{"missing", o.Missing, "refuse zero mean drop"},
		{"header", o.Header, "auto yes no"},
		{"decimal", o.Decimal, "auto point comma"},
	} {
		if choices := strings.Fields(f.choices); f.value != "" && !slices.Contains(choices, f.value) {
			return usage.Errorf("--%s %q is not known; use one of %s", f.flag, f.value, strings.Join(choices, ", "))
		}
	}
	if d := o.DelimiterByte(); o.Delimiter != "" && (d == 0 || d >= utf8.RuneSelf || strings.IndexByte("\"\r\n", d) >= 0) {
		return usage.Errorf("--delimiter %q cannot separate cells; give one ASCII character, or tab", o.Delimiter)
	}
	if o.Weight != "" && o.RowWeights != "" {
		return usage.Errorf("--weight and --row-weights both give the rows' weights; keep one")
	}
	return nil
}

// DelimiterByte returns the delimiter that the user chose, or 0.
func (o Options) DelimiterByte() byte {
	switch {
	case o.Delimiter == "tab", o.Delimiter == `\t`, o.Delimiter == "" && o.Format == "tsv":
		return '\t'
	case len(o.Delimiter) == 1:
		return o.Delimiter[0]
	}
	return 0
}
