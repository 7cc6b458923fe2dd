package data

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/usage"
)

type role int

const (
	featureRole role = iota
	targetRole
	weightRole
	ignoredRole
)

// expectedNames returns names that only a header would hold.
func (r Reader) expectedNames() []string {
	names := slices.Concat([]string{r.Target, r.Weight}, r.Ignore, r.Categorical)
	if r.Trained != nil && r.Trained.Layout != nil && r.Trained.Layout.Width == 0 {
		for _, c := range r.Trained.Columns {
			names = append(names, c.Name)
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return kindOf([]byte(name)) != wordKind })
}

// findColumn returns the position of a column given by name, by name in another
// case, or by position from 1; or -1.
func findColumn(names []string, column string) int {
	column, _ = wordText([]byte(column))
	if k := slices.Index(names, column); k >= 0 {
		return k
	}
	same := func(name string) bool { return strings.EqualFold(name, column) }
	if k := slices.IndexFunc(names, same); k >= 0 && !slices.ContainsFunc(names[k+1:], same) {
		return k
	}
	if n, err := strconv.Atoi(column); err == nil && n >= 1 && n <= len(names) {
		return n - 1
	}
	return -1
}

// assignRoles gives each column its part in training, as the flags say.
func (c *csvReader) assignRoles(s *sheet, names []string) error {
	given := map[int]string{}
	for _, f := range []struct {
		flag    string
		columns []string
		role    role
	}{
		{"--target", []string{c.Target}, targetRole}, {"--weight", []string{c.Weight}, weightRole},
		{"--ignore", c.Ignore, ignoredRole}, {"--categorical", c.Categorical, featureRole},
	} {
		for _, column := range f.columns {
			if column == "" {
				continue
			}
			switch k := findColumn(names, column); {
			case k < 0:
				return usage.Errorf("%s: %s %s is not a column; the columns are %s", s.file, f.flag, diag.Quote(column), diag.QuoteList(names))
			case f.role == featureRole:
				c.columns[k].verbatim = c.columns[k].role != weightRole
			case given[k] != "" && given[k] != f.flag:
				return usage.Errorf("%s: %s and %s both name column %s; keep one", s.file, given[k], f.flag, diag.Quote(names[k]))
			default:
				c.columns[k].role, given[k] = f.role, f.flag
			}
		}
	}
	for k, b := range c.columns {
		if b.role != featureRole || b.verbatim {
			continue
		}
		if s.isSpacer(k) {
			b.role = ignoredRole
		} else if k == 0 && s.header.cells != nil && len(s.header.cells[0]) == 0 {
			b.role = ignoredRole
			c.note("%s: the first column has no name, so it is taken for row names and left out", s.file)
		}
	}
	for k := len(names) - 1; c.Target == "" && k >= 0; k-- {
		if c.columns[k].role == featureRole {
			c.columns[k].role = targetRole
			c.note("the target is column %s, the last with content; --target chooses another", diag.Quote(names[k]))
			break
		}
	}
	if c.withRole(featureRole) == nil {
		return usage.Errorf("%s: no column is left for features among %s; check --delimiter, --ignore and --input-format", s.file, diag.QuoteList(names))
	}
	return nil
}

// trainedNames returns the names that a sheet's columns have in training.
func trainedNames(s *sheet, names []string, l Layout) ([]string, error) {
	if l.Width == 0 {
		if s.header.cells == nil {
			return nil, usage.Errorf("%s: there is no header, and columns are matched to the training data's by name; add the header", s.file)
		}
		return names, nil
	}
	names = nil
	for k := range l.Width {
		if name := positionalName(k); name != l.Target || s.width == l.Width {
			names = append(names, name)
		}
	}
	if len(names) != s.width {
		return nil, usage.Errorf("%s: there are %d columns, and the training data has %d and no header; give the same columns in the same order, with or without the target", s.file, s.width, l.Width)
	}
	return names, nil
}

// adoptRoles gives each column the part that it had in training. Others are left out.
func (c *csvReader) adoptRoles(s *sheet, names []string) error {
	position := map[string]int{}
	for k, b := range c.columns {
		b.role, position[b.name] = ignoredRole, k
	}
	find := func(name string) int {
		if k, ok := position[name]; ok {
			return k
		} else if kindOf([]byte(name)) == numberKind {
			return -1 // a name, and no position
		}
		return findColumn(names, name)
	}
	for _, trained := range c.Trained.Columns {
		k := find(trained.Name)
		if k < 0 || c.columns[k].role != ignoredRole {
			return usage.Errorf("%s: there is no column %s, which the training data has; the columns here are %s", s.file, diag.Quote(trained.Name), diag.QuoteList(names))
		}
		c.columns[k].adopt(featureRole, trained.Name, trained.Categories)
	}
	for _, f := range []struct {
		flag, column string
		role         role
	}{{"--target", c.Target, targetRole}, {"--weight", c.Weight, weightRole}} {
		if k := findColumn(names, f.column); k >= 0 && c.columns[k].role == ignoredRole {
			c.columns[k].role = f.role
		} else if f.column != "" {
			return usage.Errorf("%s: %s %s is not a column, or is a feature; the columns are %s", s.file, f.flag, diag.Quote(f.column), diag.QuoteList(names))
		}
	}
	if k := find(c.Trained.Layout.Target); k >= 0 && c.Target == "" && c.columns[k].role == ignoredRole {
		c.columns[k].role = targetRole
	}
	if target := c.withRole(targetRole); target != nil {
		target.labels = c.Trained.Labels
	}
	return nil
}

// withRole returns the first column with a role, or nil.
func (c *csvReader) withRole(r role) *builder {
	if k := slices.IndexFunc(c.columns, func(b *builder) bool { return b.role == r }); k >= 0 {
		return c.columns[k]
	}
	return nil
}

// arrange returns the column for each cell of a sheet's rows. The first sheet
// makes the columns; a later one has them in any order, or no header.
func (c *csvReader) arrange(s *sheet) ([]*builder, error) {
	names, guess, err := s.names()
	if err != nil {
		return nil, err
	}
	if guess != "" {
		c.noteEncoding(fmt.Sprintf("%s:%d", s.file, s.header.line), guess)
	}
	if c.columns == nil {
		return c.makeColumns(s, names)
	}
	if len(names) != len(c.names) {
		return nil, usage.Errorf("%s has %d columns, but %s has %d; give every file the same columns", s.file, len(names), c.firstFile, len(c.names))
	}
	if s.header.cells == nil || slices.Equal(names, c.names) {
		return c.columns, nil
	}
	byName := map[string]*builder{}
	for k, name := range c.names {
		byName[name] = c.columns[k]
	}
	arranged := make([]*builder, len(names))
	for k, name := range names {
		if arranged[k] = byName[name]; arranged[k] == nil {
			return nil, usage.Errorf("%s:%d: there is a column %s, which %s lacks; give every file the same header, or pass --header no", s.file, s.header.line, diag.Quote(name), c.firstFile)
		}
	}
	return arranged, nil
}

func (c *csvReader) makeColumns(s *sheet, names []string) (_ []*builder, err error) {
	c.names, c.firstFile = names, s.file
	if k := slices.IndexFunc(s.title, func(r record) bool { return !r.isComment() }); k >= 0 {
		c.note("%s:%d: %s is taken for a title, and the table to start below it", s.file, s.title[k].line, diag.Quote(string(bytes.Join(s.title[k].cells[:lastFilled(s.title[k])], []byte{' '}))))
	}
	if s.header.cells == nil {
		c.layout.Width = s.width
	}
	assign := c.assignRoles
	if c.Trained != nil {
		if c.Trained.Layout == nil {
			return nil, usage.Errorf("%s: this looks like CSV, but the training data is LIBSVM; give LIBSVM with the same indices", s.file)
		}
		if names, err = trainedNames(s, names, *c.Trained.Layout); err != nil {
			return nil, err
		}
		assign = c.adoptRoles
	}
	for _, name := range names {
		c.columns = append(c.columns, &builder{name: name})
	}
	return c.columns, assign(s, names)
}
