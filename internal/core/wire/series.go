package wire

// HessianRows asks for the lower triangle of the Hessian on the working set, by rows, from row
// First on. The columns are in the order in which such requests first found them in the
// working set, which must not have lost any. With First zero the Hessian is that at the point.
// Otherwise First counts the columns asked for so far, and the last Hessian is extended.
type HessianRows struct{ First int }

// Series is several requests for scans, on one working set. A worker can answer them in one pass.
type Series struct{ Requests []Evaluate }

func (m *Series) code(c *coder) {
	const minRequestBytes = 2
	length(c, &m.Requests, minRequestBytes)
	for k := range m.Requests {
		m.Requests[k].code(c)
	}
}

func (m *Series) coordinates() (n int) {
	for k := range m.Requests {
		n += m.Requests[k].coordinates()
	}
	return n
}

// SeriesReply answers each request of a Series.
type SeriesReply struct{ Reports []Evaluated }

func (m *SeriesReply) code(c *coder) {
	const minReportBytes = 10
	length(c, &m.Reports, minReportBytes)
	for k := range m.Reports {
		m.Reports[k].code(c)
	}
}

func (m *SeriesReply) coordinates() (n int) {
	for k := range m.Reports {
		n += m.Reports[k].coordinates()
	}
	return n
}
