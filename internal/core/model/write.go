package model

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"sync"
)

// pieceLength numbers are enough to be worth a goroutine, and their text stays in the cache.
const pieceLength = 1 << 13

// Write writes the model as one line of JSON. The bytes are those of encoding/json, but the
// long lists are formatted piece by piece on every core, and never held whole.
func (m *Model) Write(w io.Writer) error {
	outline := *m
	outline.Coefficients = slices.Clone(m.Coefficients)
	for k, c := range m.Coefficients {
		if at := slices.IndexFunc(c.Values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); at >= 0 {
			return fmt.Errorf("the model has a weight of %v, which JSON cannot hold", c.Values[at])
		}
		outline.Coefficients[k].Indices, outline.Coefficients[k].Values = []uint32{}, []float64{}
	}
	var text bytes.Buffer
	e := json.NewEncoder(&text)
	e.SetEscapeHTML(false)
	if err := e.Encode(&outline); err != nil {
		return err
	}
	out := listWriter{w: w, outline: text.Bytes(), pieces: make([][]byte, runtime.GOMAXPROCS(0))}
	for _, c := range m.Coefficients {
		out.fill(`"indices":[`, len(c.Indices), func(b []byte, k int) []byte { return strconv.AppendUint(b, uint64(c.Indices[k]), 10) })
		out.fill(`"values":[`, len(c.Values), func(b []byte, k int) []byte { return appendFloat(b, c.Values[k]) })
	}
	out.write(out.outline)
	return out.err
}

// listWriter copies JSON whose lists are empty, and fills them in.
type listWriter struct {
	w       io.Writer
	outline []byte // what is left to copy
	pieces  [][]byte
	err     error
}

func (l *listWriter) write(text []byte) {
	if l.err == nil {
		_, l.err = l.w.Write(text)
	}
}

// fill copies the outline up to the next opening, and then writes n items. No string can
// hold an opening, since a string's quotes are escaped.
func (l *listWriter) fill(opening string, n int, appendItem func(b []byte, k int) []byte) {
	end := bytes.Index(l.outline, []byte(opening)) + len(opening)
	l.write(l.outline[:end])
	l.outline = l.outline[end:]
	format := func(piece, first int) {
		text := l.pieces[piece][:0]
		for k := first; k < min(first+pieceLength, n); k++ {
			if k > 0 {
				text = append(text, ',')
			}
			text = appendItem(text, k)
		}
		l.pieces[piece] = text
	}
	for first := 0; first < n && l.err == nil; first += len(l.pieces) * pieceLength {
		pieces := min(len(l.pieces), (n-first-1)/pieceLength+1)
		var others sync.WaitGroup
		for piece := 1; piece < pieces; piece++ {
			others.Go(func() { format(piece, first+piece*pieceLength) })
		}
		format(0, first)
		others.Wait()
		for _, text := range l.pieces[:pieces] {
			l.write(text)
		}
	}
}

// appendFloat appends a finite number as encoding/json does, which follows ECMAScript.
func appendFloat(b []byte, v float64) []byte {
	const minPlain, maxPlain = 1e-6, 1e21
	if size := math.Abs(v); size == 0 || size >= minPlain && size < maxPlain {
		return strconv.AppendFloat(b, v, 'f', -1, 64)
	}
	b = strconv.AppendFloat(b, v, 'e', -1, 64)
	if n := len(b); string(b[n-4:n-1]) == "e-0" {
		return append(b[:n-2], b[n-1])
	}
	return b
}
