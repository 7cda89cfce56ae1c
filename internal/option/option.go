// Package option lets the library's packages read an aqs.Option, which users cannot look into.
package option

// Settings is what one or more options ask for.
type Settings struct {
	Name        string
	Fair, Timed bool
}

// Hidden is embedded in aqs.Option. It adds nothing that a user can name.
type Hidden struct{ settings Settings }

// Hide returns the inside of an option that asks for s.
func Hide(s Settings) Hidden { return Hidden{s} }

func (h Hidden) reveal() Settings { return h.settings }

// Merge returns what opts ask for together. Of several names, the last counts.
func Merge[O interface{ reveal() Settings }](opts []O) (merged Settings) {
	for _, opt := range opts {
		s := opt.reveal()
		merged.Fair, merged.Timed = merged.Fair || s.Fair, merged.Timed || s.Timed
		if s.Name != "" {
			merged.Name = s.Name
		}
	}
	return merged
}
