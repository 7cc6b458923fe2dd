package data_test

import (
	"testing"

	"github.com/spyglass/spyglass/internal/data/datatest"
	"github.com/spyglass/spyglass/internal/data/read"
)

func TestFingerprintFollowsContent(t *testing.T) {
	fingerprint := func(text string) string {
		table, err := datatest.ReadText(read.Reader{}, text)
		if err != nil {
			t.Fatal(err)
		}
		return table.Fingerprint()
	}
	if fingerprint("1 1:1 2:2\n0 3:1\n") != fingerprint("#\r\n+1 2:2.0 1:1\r\n0 3:1 4:0") {
		t.Error("the way that the rows are written changes the fingerprint")
	}
	seen := map[string]string{}
	for _, text := range []string{
		"1 1:1 2:2\n0 3:1\n", "1 1:1\n0 2:2 3:1\n", "1 1:1 2:3\n0 3:1\n", "0 1:1 2:2\n1 3:1\n", "a 1:1\n", "b 1:1\n", datatest.CleanCSV, datatest.ChangedCSV("Oslo", "Rome"),
	} {
		if other, ok := seen[fingerprint(text)]; ok {
			t.Errorf("%q and %q have one fingerprint", text, other)
		}
		seen[fingerprint(text)] = text
	}
}
