package schedule

import (
	"fmt"
	"strings"
)

// Token returns the text that replays a run. After the explorer's own prefix, which has no
// hyphen, it lists the answers that were not the first option, as in "s-4.1-17.2".
func Token(prefix string, answers []int) string {
	var b strings.Builder
	b.WriteString(prefix)
	for position, answer := range answers {
		if answer != 0 {
			fmt.Fprintf(&b, "-%d.%d", position, answer)
		}
	}
	return b.String()
}

// Recorded repeats the answers in a token. Copy it to repeat them more than once.
type Recorded struct {
	Prefix string

	answers map[int]int
	asked   int
}

// Parse reads a token.
func Parse(token string) (Recorded, error) {
	parts := strings.Split(token, "-")
	r := Recorded{Prefix: parts[0], answers: map[int]int{}}
	for _, part := range parts[1:] {
		var position, answer int
		if _, err := fmt.Sscanf(part, "%d.%d", &position, &answer); err != nil {
			return r, fmt.Errorf("bad replay token %q: %w", token, err)
		}
		r.answers[position] = answer
	}
	return r, nil
}

// Choose implements Chooser. It takes the first option if the recorded one does not exist,
// so a run that does not fit the token has another token of its own.
func (r *Recorded) Choose(options []Option) int {
	i := r.answers[r.asked]
	r.asked++
	if i < 0 || i >= len(options) {
		return 0
	}
	return i
}
