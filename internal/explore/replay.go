//go:build explore

package explore

import (
	"fmt"

	"github.com/collections/collections/internal/schedule"
)

// token begins with "w" if goroutines could switch after writes, and otherwise with "s".
func (r *run) token() string {
	if r.afterWrites {
		return schedule.Token("w", r.choices)
	}
	return schedule.Token("s", r.choices)
}

// replay runs the schedule that token names, with a trace.
func replay(body func(*Scenario), token string) (*run, error) {
	recorded, err := schedule.Parse(token)
	if err != nil {
		return nil, fmt.Errorf("explore: %w", err)
	}
	r := execute(body, &recorded, recorded.Prefix == "w", true)
	if r.token() != token {
		return nil, fmt.Errorf("explore: the token %q does not fit this scenario", token)
	}
	return r, nil
}
