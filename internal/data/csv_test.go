package data

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data/column"
)

const (
	cleanCSV  = "size,city,price,sold\n1.5,Köln,1200,yes\n-2,Oslo,0,no\n0.25,Köln,35000,no\n"
	cleanRows = "1 size:1.5 city=Köln:1 price:1200|0 size:-2 city=Oslo:1|0 size:0.25 city=Köln:1 price:35000"
)

func changedCSV(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanCSV) }

func TestCSVVariantsGiveTheSameRows(t *testing.T) {
	for name, text := range map[string]string{
		"clean":                  cleanCSV,
		"byte-order mark, CRLF":  "\ufeff" + changedCSV("\n", "\r\n"),
		"CR":                     changedCSV("\n", "\r"),
		"UTF-16 with tabs":       utf16LE("\ufeff" + changedCSV(",", "\t")),
		"windows-1252":           changedCSV("ö", "\xf6"),
		"decomposed accents":     changedCSV("Köln,1200", "Ko\u0308ln,1200"),
		"bars":                   changedCSV(",", " | "),
		"semicolons":             changedCSV(",", ";"),
		"decimal commas":         changedCSV(",", ";", ".", ",", "1200", "1.200", "35000", "35 000,00 €"),
		"quoted decimal commas":  changedCSV("1.5", `"1,5"`, "0.25", `"0,25"`),
		"declared separator":     "sep=;\n" + changedCSV(",", ";"),
		"all quoted":             `"` + strings.TrimSuffix(changedCSV(",", `", "`, "\n", "\"\n\""), `"`),
		"as a spreadsheet shows": changedCSV("1200", `"1,200"`, "35000", `"$35,000.00"`, "-2", "(2)", "0.25", "25%"),
		"title":                  "Sales\n\n" + cleanCSV,
		"title with commas":      "Sales, by city, 2024\nSource: us\n" + cleanCSV,
		"padded title":           "Sales,,,\nYear,2024,,\n,,,\n" + cleanCSV,
		"comments":               "# made, by, a, script\n" + changedCSV("yes\n", "yes\n# a note\n"),
		"NumPy's header":         "# " + cleanCSV,
		"empty rows":             changedCSV("\n", "\n\n,,,\n"),
		"trailing delimiters":    changedCSV("\n", ",,\n"),
		"some trailing":          changedCSV("yes\n", "yes,\n"),
		"empty first column":     "," + strings.TrimSuffix(changedCSV("\n", "\n,"), ","),
		"row names":              "," + changedCSV("sold\n", "sold\n0,", "yes\n", "yes\n1,", "no\n0", "no\n2,0"),
		"header again":           changedCSV("yes\n", "yes\n\ufeffsize,city,price,sold\n"),
	} {
		if got, _, err := prepare(Reader{}, Binary, text); got != cleanRows {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestCSVOptions(t *testing.T) {
	const gaps = "a,b,y\n1,u,5\n,v,6\n4,NA,7\n"
	for _, c := range []struct {
		o          Options
		text, want string
	}{
		{Options{}, "1,u,5\n2,v,6\n", "5 column1:1 column2=u:1|6 column1:2 column2=v:1"},
		{Options{}, "sep=;\n1;2;3\n", "3 column1:1 column2:2"},
		{Options{}, "Title\n1,2\n3,4\n", "2 column1:1|4 column1:3"},
		{Options{}, "1,5;2\n3;4,25\n", "2 column1:1.5|4.25 column1:3"},
		{Options{}, "0,1,2,3,4\n0,0,0,7,5\n", "5 3:7"},
		{Options{}, "a,a,y\n1,2,3\n", "3 a:1 a (column2):2"},
		{Options{}, "\"a\nb\",y\n\"5\"\" x, y\",3\n6\" z,4\n", `3 a b=5" x, y:1|4 a b=6" z:1`},
		{Options{}, "doors,y\n2,1\nmany,2\nfew,3\n", "1 doors=2:1|2 doors=many:1|3 doors=few:1"},
		{Options{}, "when,y\n2024-01-01 12:30,1\n2024-01-01 12:31,2\n", "1 when=2024-01-01 12:30:1|2 when=2024-01-01 12:31:1"},
		{Options{}, "2024-01-01 12:30,New York,1\n", "1 column1=2024-01-01 12:30:1 column2=New York:1"},
		{Options{}, "1\t12:30\t5\n", "5 column1:1 column2=12:30:1"},
		{Options{Header: "yes"}, "2023,2024\n1,2\n", "2 2023:1"},
		{Options{Target: "A", Weight: "y", Ignore: []string{"3"}}, "a,b,c,y\n1,2,x,4\n", "1*4 b:2"},
		{Options{Weight: "w"}, "a,y,w\n1,2,3\n", "2*3 a:1"},
		{Options{Categorical: []string{"zip"}}, "zip,y\n01,1\n1,2\nNA,3\n", "1 zip=01:1|2 zip=1:1|3 zip=NA:1"},
		{Options{Missing: "zero"}, gaps, "5 a:1 b=u:1|6 b=v:1|7 a:4"},
		{Options{Missing: "mean"}, gaps, "5 a:1 b=u:1|6 a:2.5 b=v:1|7 a:4"},
		{Options{Missing: "drop"}, gaps, "5 a:1 b=u:1"},
		{Options{Decimal: "comma"}, "a,y\n\"1,234\",1\n", "1 a:1.234"},
		{Options{Decimal: "point"}, "a,y\n\"1,234\",1\n", "1 a:1234"},
		{Options{Delimiter: " "}, " 1   2 3\n4 5  6\n", "3 column1:1 column2:2|6 column1:4 column2:5"},
		{Options{Encoding: "windows-1251"}, "\xe4\xe0,y\n1,2\n", "2 да:1"},
		{Options{Encoding: "Shift_JIS"}, "\x82\xa0,y\n1,2\n", "2 あ:1"},
	} {
		if got, _, err := prepare(Reader{Options: c.o}, Regression, c.text); got != c.want {
			t.Errorf("%q with %+v: got %s, %v; want %s", c.text, c.o, got, err, c.want)
		}
	}
}

func TestAHeaderLongerThanWhatIsSniffed(t *testing.T) {
	const columns = 5000
	var header strings.Builder
	for k := range columns {
		fmt.Fprintf(&header, `"gene, number %d";`, k)
	}
	_, s, err := prepare(Reader{}, Regression, header.String()+"y\n"+strings.Repeat("0,5;", columns)+"2\n")
	if err != nil || s.MaxIndex != columns || s.TargetMean != 2 {
		t.Errorf("got %d features and the target %g, %v", s.MaxIndex, s.TargetMean, err)
	}
}

func TestHeaderOfATableWithOnlyText(t *testing.T) {
	const rows = "red,big,yes\nblue,big,no\nred,small,yes\n"
	for _, text := range []string{rows, "colour,size,ripe\n" + rows, "Fruit,,\ncolour,size,ripe\n" + rows} {
		if _, s, err := prepare(Reader{}, Binary, text); err != nil || s.Rows != 3 || s.MaxIndex != 4 {
			t.Errorf("%q: got %+v, %v", text, s, err)
		}
	}
}

func TestCSVRefusalsNameLineAndCause(t *testing.T) {
	for _, c := range []struct {
		o                  Options
		text, place, cause string
	}{
		{Options{}, changedCSV("-2", ""), ":3:", `"size" is missing`},
		{Options{}, changedCSV("-2", "NaN"), ":3:", "--missing"},
		{Options{}, changedCSV("Oslo", "?"), ":3:", "--categorical"},
		{Options{Missing: "zero"}, changedCSV("yes", ""), ":2:", "--missing drop"},
		{Options{}, changedCSV("-2", "Inf"), ":3:", "not a finite number"},
		{Options{}, changedCSV("-2", "two"), ":3:", `the word "two"`},
		{Options{}, changedCSV("1.5", "one"), ":2:", `the word "one"`},
		{Options{}, "one,2,3,1\n1,2,3,0\n1,2,3,0\n", ":1:", `the word "one"`},
		{Options{}, "1,2\n1,2,3,0\n1,2,3,1\n", ":1:", "this row 2"},
		{Options{}, changedCSV(",0,", ","), ":3:", "this row 3"},
		{Options{}, changedCSV(",0,", ",0,0,"), ":3:", "this row 5"},
		{Options{}, changedCSV("Oslo", `"Oslo`), ":3:", "never closes"},
		{Options{}, changedCSV("Oslo", strings.Repeat("o", column.MaxWordBytes+1)), ":3:", "limit"},
		{Options{}, "a,y\n\"1,234\",1\n", ":2:", "--decimal"},
		{Options{}, "a;y\n1.234;1\n", ":2:", "--decimal"},
		{Options{}, "a,y\n1,1\n2,0\n3,\"1,2\"\n", ":4:", `"1,2"`},
		{Options{}, strings.Repeat(",", column.MaxColumns) + "1\n", ":1:", "limit"},
		{Options{Weight: "size"}, cleanCSV, ":3:", "weight"},
		{Options{Target: "cost"}, cleanCSV, "", `"price"`},
		{Options{Target: "sold", Ignore: []string{"sold"}}, cleanCSV, "", "both name"},
		{Options{Target: "y"}, "1 1:1\n", "", "LIBSVM"},
		{Options{Missing: "guess"}, cleanCSV, "", "--missing"},
		{Options{}, changedCSV("Oslo", "Os\xfflo"), ":3:", "--encoding"},
		{Options{}, "a,b,y\n", "standard input", "no rows"},
		{Options{}, "a,y\n1,1\n2,1\n", "standard input", `column "y"`},
	} {
		_, _, err := prepare(Reader{Options: c.o}, Binary, c.text)
		wantRefusal(t, err, c.place, c.cause)
	}
}

func TestChoicesMadeForTheUserAreNoted(t *testing.T) {
	table, err := readText(Reader{Options: Options{Missing: "drop"}}, "Sales\n"+changedCSV("ö", "\xf6", "-2", ""))
	if err != nil {
		t.Fatal(err)
	}
	notes := strings.Join(table.Notes(), "\n")
	for _, want := range []string{`"Sales" is taken for a title`, `the target is column "sold"`, "windows-1252", "1 of 3", `"city" (1)`} {
		if !strings.Contains(notes, want) {
			t.Errorf("the notes lack %s:\n%s", want, notes)
		}
	}
}

func TestCSVPartFiles(t *testing.T) {
	table, err := Read([]string{writeFiles(t, map[string]string{
		"a": "size,city,price,sold\n1.5,Köln,1200,yes\n", "b": "sold;size;city;price\nno;-2;Oslo;0\n", "c": "", "d": "0.25,Köln,35000,no\n",
	})}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	s, _ := agree([]*Table{table}, Binary)
	if got, err := render(s, table); got != cleanRows {
		t.Errorf("got %s, %v", got, err)
	}
	_, err = Read([]string{writeFiles(t, map[string]string{"a": cleanCSV, "b": changedCSV("price", "cost")})}, Options{})
	wantRefusal(t, err, "b:1:", `"cost"`)
}

func TestColumnsToPredictAreMatchedByName(t *testing.T) {
	for _, c := range []struct{ training, text, want, refusal string }{
		{cleanCSV, "id,price,sold,city,size\n7,3,no,Oslo,2\n", "0 size:2 city=Oslo:1 price:3", ""},
		{cleanCSV, "price,City,size\n3,Rome,2\n", " size:2 price:3", ""},
		{cleanCSV, "size,city,price,sold\n2,7,3,\n", " size:2 price:3", ""},
		{cleanCSV, "size,city\n2,Oslo\n", "", `no column "price"`},
		{cleanCSV, "size,city,price\nbig,Oslo,3\n", "", ":2:"},
		{cleanCSV, "2,Oslo,3\n", "", "no header"},
		{cleanCSV, "1 1:1\n", "", "LIBSVM"},
		{"1,2,a\n3,4,b\n", "5,6\n", " column1:5 column2:6", ""},
		{"1,2,a\n3,4,b\n", "5,6,b\n", "1 column1:5 column2:6", ""},
		{"1,2,a\n3,4,b\n", "5,6,7,8\n", "", "4 columns"},
		{"x,y\n1,a\n3,b\n", "x\n5\n", " x:5", ""},
	} {
		_, s, err := prepare(Reader{}, Binary, c.training)
		if err != nil {
			t.Fatal(err)
		}
		var got string
		table, err := readText(Reader{Trained: &s}, c.text)
		if err == nil {
			got, err = render(s, table)
		}
		if c.refusal != "" {
			wantRefusal(t, err, c.refusal)
		} else if got != c.want {
			t.Errorf("%q: got %s, %v; want %s", c.text, got, err, c.want)
		}
	}
}

// FuzzCSV checks that any text is refused in good order or gives sound rows,
// both to train on and to predict.
func FuzzCSV(f *testing.F) {
	for _, seed := range []string{cleanCSV, "t\n\na;b\n1,5;\"x\ny\"\n2;z\n", ",a,b,\n0,1,NA,\n1,2,3\n", "1|2\n3|4\n"} {
		f.Add(seed, uint8(0))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		o := Options{Format: "csv", Missing: []string{"", "zero", "mean", "drop"}[choice%4], Header: []string{"", "yes", "no"}[choice/4%3]}
		_, s, err := prepare(Reader{Options: o}, Task(choice/12%3), text)
		var table *Table
		var e *Examples
		if err == nil {
			table, err = readText(Reader{Options: o, Trained: &s}, text)
		}
		if err == nil {
			e, err = table.Bind(s)
		}
		if err != nil {
			wantRefusal(t, err)
		} else if _, err := FromRows(e.Blocks, e.Target, e.Weight); err != nil {
			t.Fatal(err)
		}
	})
}
