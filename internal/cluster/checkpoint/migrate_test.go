package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"testing"
)

// The job has three folds and two values of l1. The scores are told apart by their losses.
func TestFormat1sScoresAreSharedOutAmongTheFolds(t *testing.T) {
	const (
		scored = `"fold_point":{"index":[1],"value":[7]}`
		best   = `"best":{"point":{"index":[2],"value":[8]}}`
		blank  = `{"rows":0,"weight":0,"loss":%d,"square":0,"wrong":0}`
	)
	score := func(loss int) string { return fmt.Sprintf(blank, loss) }
	first := `{"scores":[` + score(1) + `,` + score(2) + `]}`
	for state, want := range map[string]string{
		`"path":[{}],` + best: `null`,
		`"path":[{},{}],"scores":[{"loss":1},{"loss":2}],` + scored:                         `[` + first + `,{},{}]`,
		`"path":[{},{}],"scores":[{"loss":1},{"loss":2},{"loss":3}],` + scored:              `[` + first + `,{"scores":[` + score(3) + `],"point":{"index":[1],"value":[7]}},{}]`,
		`"path":[{},{}],"scores":[{"loss":1},{"loss":2},{"loss":3}],` + scored + `,` + best: `[` + first + `,{"scores":[` + score(3) + `],"point":{"index":[2],"value":[8]}},{}]`,
	} {
		body := []byte(`{"job":{"goal":{"path":2,"cv":3},` + state + "}}\n")
		s, err := decode(append(fmt.Appendf(nil, header, 1, sha256.Sum256(body)), body...))
		must(t, err)
		// Format 2 must keep what the migration gave.
		again, err := encode(s)
		must(t, err)
		s, err = decode(again)
		must(t, err)
		got, err := json.Marshal(s.Job.Folds)
		must(t, err)
		if onAllRows := want == "null"; !bytes.Equal(got, []byte(want)) || len(s.Job.Scores) > 0 || (s.Job.Best != nil) != onAllRows {
			t.Errorf("from %s the folds are %s, want %s; the job is %+v", state, got, want, s.Job)
		}
	}
}
