package libsvm_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/datatest"
	"github.com/spyglass/spyglass/internal/data/read"
)

// Data to predict on is always read by rows, so it is the reference for data that is read into columns.
func TestADenseFileGivesTheSameTableByColumnsAsByRows(t *testing.T) {
	byColumns := 0
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		first, width, density := r.IntN(3), 16+r.IntN(30), []float64{1, 0.9}[r.IntN(2)]
		// Some files stop being dense half way, in one of three ways.
		change := r.IntN(8)
		var text strings.Builder
		for row := range 200 {
			fmt.Fprint(&text, r.IntN(2))
			for j := first; j < first+width; j++ {
				if row == 0 || r.Float64() < density && (change != 0 || row < 100 || j%5 == 0) {
					fmt.Fprintf(&text, " %d:%v", j, []any{1, r.IntN(9), r.IntN(900), r.NormFloat64()}[j%4])
				}
			}
			if row == 100 && change == 1 {
				text.WriteString(" 4000000000:2")
			} else if row == 100 && change == 2 {
				text.WriteString(strings.Repeat("\n# a long comment", 300))
			}
			text.WriteString("\n")
		}
		got, err := datatest.ReadText(read.Reader{ChunkBytes: 600 << r.IntN(5)}, text.String())
		want, wantErr := datatest.ReadText(read.Reader{Trained: &data.Schema{}}, text.String())
		if err != nil || wantErr != nil {
			t.Fatal(err, wantErr)
		}
		if got.Size().RowBytes > 0 {
			byColumns++
		}
		for i, shard := range append(got.Split(70), got) {
			wantShard := append(want.Split(70), want)[i]
			d, _ := shard.Describe(data.Binary)
			wantD, _ := wantShard.Describe(data.Binary)
			if shard.Fingerprint() != wantShard.Fingerprint() || !reflect.DeepEqual(d, wantD) {
				t.Fatalf("seed %d: shard %d differs", seed, i)
			}
		}
	}
	if byColumns < 30 || byColumns == 60 {
		t.Errorf("%d of 60 files were read into columns", byColumns)
	}
}
