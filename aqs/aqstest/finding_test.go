package aqstest_test

import (
	"os"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs/aqstest"
	"github.com/collections/collections/internal/testkit"
)

// brief is a search that is short under -short.
func brief() aqstest.Config { return aqstest.Config{Schedules: testkit.Size(1000, 100)} }

func TestEachMistakeIsFoundAndReplayed(t *testing.T) {
	for _, m := range mistakes {
		t.Run(m.name, func(t *testing.T) {
			search := func() { aqstest.Explore(t, func(t *testing.T) { m.program(t, false) }) }
			report := failure(t, search)
			assert.Regexp(t, m.report, report)

			replayed := failure(t, search, replayOf(t, report))
			assert.Contains(t, replayed, "in the replay")
			assert.NotContains(t, replayed, "diverged")
			assert.NotEmpty(t, section(report, "Steps"))
			assert.Equal(t, section(report, "Steps"), section(replayed, "Steps"))
		})
	}
}

func TestNoCorrectedTwinFails(t *testing.T) {
	for _, m := range mistakes {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			brief().Explore(t, func(t *testing.T) { m.program(t, true) })
		})
	}
}

// TestPlainRuns measures how many of the mistakes are found without a search, for docs/testing.md.
func TestPlainRuns(t *testing.T) {
	if os.Getenv("PLAIN_RUNS") == "" {
		t.Skip("a measurement; set PLAIN_RUNS=1 and use -race -v")
	}
	found := 0
	for _, m := range mistakes {
		t.Run(m.name, func(t *testing.T) {
			if isChild() {
				for range 1000 {
					synctest.Test(t, func(t *testing.T) { m.program(t, false) })
				}
			} else if _, passed := child(t); !passed {
				t.Log("found")
				found++
			}
		})
	}
	t.Logf("1,000 plain runs found %d of %d", found, len(mistakes))
}
