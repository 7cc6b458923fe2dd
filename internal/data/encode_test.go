package data_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/datatest"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/sparse"
)

// mixedCSV has columns of every kind and density, some with missing cells.
func mixedCSV(r *rand.Rand, rows int) string {
	var text strings.Builder
	text.WriteString("one,flag,count,rare,real,zero,holed,word,id,code,y\n")
	sometimes := func(share float64, cell any, otherwise string) string {
		if r.Float64() < share {
			return fmt.Sprint(cell)
		}
		return otherwise
	}
	for range rows {
		fmt.Fprintf(&text, "1,%d,%d,%s,%g,0,%s,%s,i%d,%s,%d\n", r.IntN(2), r.IntN(900), sometimes(0.1, r.Float32(), "0"), r.NormFloat64(),
			sometimes(0.8, r.IntN(9), "NA"), sometimes(0.7, "w"+sometimes(0.5, "a", "b"), ""), r.IntN(400), sometimes(0.1, r.IntN(3), "x"), r.IntN(2))
	}
	return text.String()
}

// entries lists a matrix's entries by row.
func entries(blocks ...sparse.CSR) (rows []map[uint32]float64) {
	for _, b := range blocks {
		for i := range b.Len() {
			row := map[uint32]float64{}
			index, value := b.Row(i)
			for k, j := range index {
				row[j] = 1
				if value != nil {
					row[j] = value[k]
				}
			}
			rows = append(rows, row)
		}
	}
	return rows
}

func TestColumnsOfCSVAreTheTransposeOfItsRows(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 0))
		reader := read.Reader{Options: data.Options{Missing: []string{"zero", "mean"}[seed%2]}}
		table, err := datatest.ReadText(reader, mixedCSV(r, 30+r.IntN(1500)))
		if err != nil {
			t.Fatal(err)
		}
		shards := table.Split(1 + r.IntN(12))
		// Under the first shard's schema, the others have categories that it lacks.
		for _, described := range [][]*data.Table{shards, shards[:1]} {
			schema, err := datatest.Agree(described, data.Regression)
			if err != nil {
				t.Fatal(err)
			}
			for _, shard := range shards {
				fingerprint := shard.Fingerprint()
				e, err := shard.Bind(schema)
				if err != nil {
					t.Fatal(err)
				}
				columns := e.Columns(2)
				_, got := columns.Dims()
				if _, want := sparse.Transpose(e.Rows()).Dims(); got != want || !reflect.DeepEqual(entries(columns.CSR()), entries(e.Rows()...)) {
					t.Fatalf("seed %d: %d columns, want %d; or their entries differ from the rows'", seed, got, want)
				}
				if shard.Fingerprint() != fingerprint {
					t.Fatalf("seed %d: the shard has changed since it made columns", seed)
				}
			}
		}
	}
}

func TestATableIsTheSameAfterItHasTradedRowsForColumns(t *testing.T) {
	const text = "1 0:2 7:1 4000000000:0.5\n2\n3 7:1\n4 0:300\n"
	table, err := datatest.ReadText(read.Reader{}, strings.Repeat(text+"5 0:1\n6 0:3\n", 3))
	if err != nil {
		t.Fatal(err)
	}
	e, err := table.BindFeatures(data.Schema{})
	if err != nil {
		t.Fatal(err)
	}
	rows, fingerprint, size := entries(e.Rows()...), table.Fingerprint(), table.Size()
	if columns := e.Columns(1); e.Columns(1) != columns {
		t.Error("the columns were built twice")
	}
	var again []sparse.CSR
	for _, shard := range table.Split(4) {
		again = slices.Concat(again, datatest.Blocks(t, shard))
	}
	if !reflect.DeepEqual(entries(again...), rows) || table.Fingerprint() != fingerprint {
		t.Error("the rows have changed")
	}
	// Feature 0 is full, with 18 numbers of 2 bytes. The other 9 entries have an index and a float32.
	if after := table.Size(); size.Features != 3 || size.ColumnBytes != 18*2+9*8 || after.Features != 3 || after.ColumnBytes != 0 {
		t.Errorf("the size was %+v, and is %+v", size, after)
	}
}
