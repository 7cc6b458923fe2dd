package compat

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// generated lists the data that a release makes for itself.
var generated = []string{
	"gen --rows=400 --features=60 --per-row=8 --support=10 --out=text.svm",
	"gen --rows=100 --features=60 --per-row=8 --support=10 --skip-rows=400 --out=text-test.svm",
	"gen --kind=lasso --rows=80 --features=12 --support=4 --noise=1 --out=lasso.svm",
	"split text.svm --shards=2 --out=text",
	"split homes.csv --shards=2 --out=homes",
}

// writeData fills release.data with the files that the cases name.
func writeData(release build) error {
	homes := homesCSV(1, false)
	_, rows, _ := strings.Cut(homes, "\n")
	files := map[string]string{
		"homes.csv":    homes,
		"headless.csv": rows,
		"european.csv": strings.NewReplacer(",", ";", ".", ",", "Tromsø", "Troms\xf8").Replace(homes),
		"gaps.csv":     homesCSV(2, true),
		"fresh.csv":    strings.ReplaceAll(homesCSV(3, true), "Bergen", "Bodø"), // a category new to every model
		"classes.svm":  classesSVM(),
		"weights.txt":  strings.Repeat("1\n3\n0.5\n0\n", 100), // for text.svm
		"groups.txt":   "1 2 3\n5 8\n",
		"factors.txt":  "1 0.2\n2 3\n5 0.5\n",
		"names.txt":    "first\nsecond\nthird\n",
		"twice.svm":    "+1 1:1 1:2\n-1 2:1\n",
		"empty.svm":    "",
		"ragged.csv":   "a,b,y\n1,2,yes\n3,no\n4,5,no\n",
	}
	if err := os.MkdirAll(release.data, 0o755); err != nil {
		return err
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(release.data, name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	for _, line := range generated {
		if _, err := tool(release.data, release.bin+"/spyglass", strings.Fields(line)...); err != nil {
			return err
		}
	}
	return nil
}

// homesCSV returns a table whose last column has two classes of unequal size.
// The column year is far from zero for its spread, so training centres it.
func homesCSV(seed uint64, gaps bool) string {
	random := rand.New(rand.NewPCG(seed, 0))
	cities := []string{"Bergen", "Oslo", "Tromsø"}
	var text strings.Builder
	text.WriteString("rooms,year,noise,city,count,price,sold\n")
	for i := range 240 {
		rooms, age, city := 1+random.IntN(5), 2*random.NormFloat64(), random.IntN(len(cities))
		score := 0.8*float64(rooms-3) - 0.5*age + float64(city-1)
		sold := "no"
		if score+1.5*random.NormFloat64() > 0.8 {
			sold = "yes"
		}
		cells := []string{
			fmt.Sprint(rooms), fmt.Sprintf("%.1f", 2000-age), fmt.Sprintf("%.2f", random.NormFloat64()), cities[city],
			fmt.Sprint(1 + random.IntN(3)), fmt.Sprintf("%.2f", 10+score+4*random.NormFloat64()), sold,
		}
		if gaps && i%7 == 3 {
			cells[i%4] = []string{"", "NA", "?"}[i%3]
		}
		text.WriteString(strings.Join(cells, ",") + "\n")
	}
	return text.String()
}

// classesSVM returns rows of three classes, each of which shifts one feature.
func classesSVM() string {
	random := rand.New(rand.NewPCG(4, 0))
	var text strings.Builder
	for range 150 {
		class := 1 + random.IntN(3)
		fmt.Fprint(&text, class)
		for feature := 1; feature <= 8; feature++ {
			value := random.NormFloat64()
			if feature == class {
				value += 1.5
			}
			fmt.Fprintf(&text, " %d:%.3f", feature, value)
		}
		text.WriteString("\n")
	}
	return text.String()
}
