package wire

import (
	"errors"
	"reflect"
)

// MaxLanes is the most lanes that a job has: enough for ten folds and all the rows.
const MaxLanes = 11

// Batch carries the requests of several lanes, or their replies in the same order. A
// lane has a state of its own on the worker. A message outside any batch is lane 0's.
type Batch struct{ Parts []Part }

// Part is one lane's message. It is never a Batch itself.
type Part struct {
	Lane int
	Body Message
}

func (m *Batch) code(c *coder) {
	const minPartBytes = 2
	length(c, &m.Parts, minPartBytes)
	for k := range m.Parts {
		part := &m.Parts[k]
		kind := int(kindOf[reflect.TypeOf(part.Body)])
		c.count(&part.Lane)
		c.count(&kind)
		if c.reading {
			part.Body = emptyMessage(kind)
			if _, nested := part.Body.(*Batch); nested || part.Body == nil || part.Lane >= MaxLanes {
				c.fail(errors.New("it holds a part that no batch can"))
				return
			}
		}
		part.Body.code(c)
	}
}

func (m *Batch) coordinates() (n int) {
	for _, part := range m.Parts {
		n += Coordinates(part.Body)
	}
	return n
}
