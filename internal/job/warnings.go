package job

import (
	"fmt"
	"slices"
)

// warnings holds the texts that a master has warned of, in order and once each.
type warnings struct {
	texts []string
	seen  map[string]bool
}

// add reports whether the text is new.
func (w *warnings) add(text string) bool {
	if w.seen[text] {
		return false
	}
	if w.seen == nil {
		w.seen = map[string]bool{}
	}
	w.seen[text] = true
	w.texts = append(w.texts, text)
	return true
}

// warnf warns of something that stays true of the job. The snapshot keeps the
// warning, so a master that resumes the job gives it again.
func (m *Master) warnf(format string, args ...any) {
	m.WarnForGood(fmt.Sprintf(format, args...))
}

// WarnForGood is warnf for a driver.
func (m *Master) WarnForGood(text string) {
	if m.Warn(text) {
		m.state.Warnings = append(m.state.Warnings, text)
	}
}

// Warn gives a warning that the snapshot does not keep, and reports whether it is new. It
// suits what a resumed job finds out again for itself, and may then no longer be true.
func (m *Master) Warn(text string) bool {
	isNew := m.warnings.add(text)
	if isNew {
		m.emit(Event{Kind: Warning, Text: text})
	}
	return isNew
}

// Warnings returns the warnings so far.
func (m *Master) Warnings() []string { return slices.Clone(m.warnings.texts) }

// passOnWarnings gives the warnings of a solve.
func (m *Master) passOnWarnings(s *solve) {
	for _, text := range s.run.Warnings {
		if !s.preparing {
			m.warnf("%s", text)
		}
	}
	s.run.Warnings = nil
}

// warnIfUnscored warns when a job that was to choose l1 ends before it could.
func (m *Master) warnIfUnscored() {
	if _, scored := m.scoredFolds(); m.config.chooses() && m.state.Outcome != nil && scored == 0 {
		m.Warn("no l1 had been scored yet: the model is the path's last, and may be overfitted")
	}
}

// warnIfValidationIsShifted warns when l1 was chosen on rows whose indices are off by one.
// It asks the path's last model, since such rows favour the empty first one.
func (m *Master) warnIfValidationIsShifted() {
	path := m.state.Path
	if m.validation == nil || !m.ready || len(path) == 0 {
		return
	}
	for _, text := range m.modelOf(path[len(path)-1], "").ShiftWarnings(m.validation) {
		m.Warn("Options.Validation: " + text)
	}
}
