package problem

// Lowered returns a regulariser whose Threshold at each penalised place k is r's times
// 1 − part[k]. A block goes by its first place.
func (r *Regulariser) Lowered(part []float64) *Regulariser {
	lowered := *r
	lowered.scratch = nil
	lowered.factor = make([]float64, r.penalised)
	for k := range lowered.factor {
		lowered.factor[k] = 1 - part[k]
		if r.factor != nil {
			lowered.factor[k] *= r.factor[k]
		}
	}
	return &lowered
}
