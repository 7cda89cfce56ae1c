package inspect_test

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/barrier"
)

// This file checks which sections a report has, and all that they say.

// These two take a hold from different lines, whose stacks have their names.
func (h hold) early(ctx context.Context) error { return h.take(ctx) }
func (h hold) late(ctx context.Context) error  { return h.take(ctx) }

func (h hold) takenEarly() hold { return hold{h.early, h.give} }
func (h hold) takenLate() hold  { return hold{h.late, h.give} }

// rewrite applies pairs of a pattern and its replacement, in order.
func rewrite(text string, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		text = regexp.MustCompile(pairs[i]).ReplaceAllString(text, pairs[i+1])
	}
	return text
}

// everyTrouble stages several deadlocks, stalls and inversions and one other wait, and returns the goroutines by name.
func (s *stage) everyTrouble() map[string]*actor {
	s.Cleanup(inspect.Enable(inspect.Config{TrackHolds: true}))
	cast := map[string]*actor{}
	holds := func(name string, h hold) { cast[name] = s.actor(h.takenEarly()) }
	waits := func(name string, h hold) {
		time.Sleep(time.Second)
		if cast[name] == nil {
			cast[name] = s.actor()
		}
		cast[name].takes(h.takenLate())
	}

	l, m, outer := locking(s.lock("l")), locking(s.lock("m")), s.mutex("outer")
	holds("a", l)
	holds("b", m)
	cast["a"].takes(outer.takenEarly())
	waits("a", m)
	waits("b", l)

	rw, n := s.rwlock("rw"), locking(s.lock("n"))
	holds("c", reading(rw))
	holds("d", n)
	waits("e", writing(rw))
	waits("d", reading(rw))
	waits("c", n)

	twice, slots := s.mutex("twice"), permits(aqs.NewSemaphore(1, aqs.Named("slots")), 1)
	holds("f", twice)
	waits("f", twice)
	holds("g", slots)
	waits("h", slots)
	waits("i", slots)
	waits("j", outer)
	waits("k", hold{barrier.NewCountDownLatch(1, aqs.Named("start")).Wait, nil})

	s.Cleanup(inspect.Enable(inspect.Config{OnInversion: func(inspect.Inversion) {}}))
	w, x, y, z := s.mutex("w"), s.mutex("x"), s.mutex("y"), s.mutex("z")
	s.actor(w.takenEarly(), x.takenLate()).stop()
	s.actor(x.takenEarly(), w.takenLate()).stop()
	s.actor(y.takenLate(), z.takenEarly()).stop()
	s.actor(z.takenLate(), y.takenEarly()).stop()
	time.Sleep(stallAfter)
	return cast
}

func TestDumpHasASectionForEachTrouble(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		cast := s.everyTrouble()
		want := os.Expand(`2 deadlocks, 3 stalls, 10 goroutines waiting, 2 lock order inversions

=== Deadlock 1: a cycle of 2 goroutines

goroutine $a [lock, 19s] on m, held by goroutine $b (late)

goroutine $b [lock, 18s] on l, held by goroutine $a (late)

goroutine $b [hold, 20s] on m, taken here
goroutine $a [hold, 20s] on l, taken here (early)

=== Deadlock 2: a cycle of 3 goroutines

goroutine $e [write lock, 17s] on rw, held by goroutine $c (late)

goroutine $c [lock, 15s] on n, held by goroutine $d (late)

goroutine $d [read lock, 16s] on rw, queued behind goroutine $e, held by goroutine $c (late)

goroutine $c [hold, 18s] on rw, taken here
goroutine $d [hold, 18s] on n, taken here (early)

=== Stall 1: A cycle of waits: goroutine $f waits at LINE for twice, which it took at LINE.

goroutine $f [lock, 14s] on twice, held by goroutine $f (late)

goroutine $f [hold, 15s] on twice, taken here (early)

=== Stall 2: slots has 0 permits available, and has served no waiter for 13s. `+
			`Goroutine $g took a permit 14s ago at LINE. That goroutine is still running, or is blocked outside this library.

2 goroutines ($h, $i) [acquire permits, up to 13s] on slots, 0 permits available, held by goroutine $g (late)

goroutine $g [hold, 14s] on slots, taken here (early)

=== Stall 3: outer has stayed locked while others waited for 11s. Goroutine $a locked it 20s ago at LINE. That goroutine waits at LINE for m.

goroutine $j [lock, 11s] on outer, held by goroutine $a
goroutine $a [lock, 19s] on m, held by goroutine $b (late)

goroutine $a [hold, 20s] on outer, taken here
goroutine $b [hold, 20s] on m, taken here (early)

=== Inversion 1: This order of locking could deadlock: x under w at LINE; w under x at LINE.

w was locked here (early)

and then x here (late)

x was locked here (early)

and then w here (late)

=== Inversion 2: This order of locking could deadlock: z under y at LINE; y under z at LINE.

y was locked here (late)

and then z here (early)

z was locked here (late)

and then y here (early)

=== Other waits, longest first

goroutine $k [wait for latch, 10s] on start (late)
`, func(name string) string { return fmt.Sprint(cast[name].id) })
		assert.Equal(s, want, rewrite(dump(s), `(?:\n    .*)*\.hold\.(\w+)(?:\n    .*)+`, " ($1)", `\w+\.go:\d+`, "LINE"))
	})
}

// pageAsText returns what the page says, in the form of Dump.
func pageAsText() string {
	text := rewrite(get("").Body.String(),
		`(?s)^.*<h1>(.*)</h1>.*<main>(.*)</main>.*`, "$1$2",
		`(?s)<svg role.*?\n</svg>\n`, "",
		`<thead>.*\n`, "",
		`</h2>\n<p class="cause">`, ": ",
		`<h2>`, "=== ",
		`<tr><td>(.*?)</td><td>(.*?)</td><td class="name">(.*?)</td><td>(.*?)</td>`, "$1 [$2, $4] on $3",
		`<td>([^<]+)</td>`, ", $1",
		`<summary>Stack</summary>`, "",
		`<summary>(.*?)</summary>`, "\n$1\n",
		`(</pre>.*|</?div.*|</tbody>|</table>.*|</section>)\n`, "",
		`<.*?>`, "")
	return html.UnescapeString(text)
}

// sectionsOfPage returns the class of each section, followed by the names in its picture.
func sectionsOfPage() (sections []string) {
	for _, section := range strings.Split(get("").Body.String(), `<section class="`)[1:] {
		outline, _, _ := strings.Cut(section, `"`)
		for _, name := range regexp.MustCompile(`<svg class="lock".*<title>(.*)</title>`).FindAllStringSubmatch(section, -1) {
			outline += " " + name[1]
		}
		sections = append(sections, outline)
	}
	return sections
}

func TestThePageAndTheJSONSayWhatDumpSays(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		s.everyTrouble()
		assert.Equal(s, rewrite(dump(s), `(?m)^ {8}`, "\t", `(?m)^ {4}`, ""), pageAsText())
		assert.Equal(s, []string{"deadlock m l", "deadlock rw n rw", "stall twice", "stall", "stall", "inversion", "inversion", "waits"}, sectionsOfPage())

		var inversions inbox[inspect.Inversion]
		defer inspect.Enable(inspect.Config{OnInversion: inversions.add})()
		locks := mutexes("p q")
		nest(locks[0], locks[1])
		nest(locks[1], locks[0])
		var got struct {
			jsonReport
			Stalls     []inspect.Stall
			Inversions []inspect.Inversion
		}
		require.NoError(s, json.Unmarshal(get("?format=json").Body.Bytes(), &got))
		assert.Equal(s, jsonReport{true, inspect.Deadlocks(), inspect.Waits()}, got.jsonReport)
		assert.Equal(s, inspect.Stalls(), got.Stalls)
		require.Len(s, got.Inversions, 3)
		assert.Equal(s, inversions.all(), got.Inversions[2:])
	})
}

func TestOnlyACycleOfNothingButLocksIsDrawn(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		m, slots := s.mutex("m"), permits(aqs.NewSemaphore(1, aqs.Named("slots")), 1)
		a := s.actor(m)
		b := s.actor(slots)
		a.takes(slots)
		b.takes(m)
		assert.Equal(s, fmt.Sprintf("A cycle of waits: goroutine %[1]d waits at LINE for slots, which goroutine %[2]d took at LINE; "+
			"goroutine %[2]d waits at LINE for m, which goroutine %[1]d took at LINE.", a.id, b.id), rewrite(s.theStall().Cause, `\w+\.go:\d+`, "LINE"))
		assert.Equal(s, []string{"stall"}, sectionsOfPage())
	})
}

func TestAStallsCycleLeavesOutThoseThatOnlyWaitForIt(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		m := s.mutex("m")
		holder := s.actor(m)
		bystander := s.actor(m)
		holder.takes(m)
		stall := s.theStall()
		assert.Equal(s, cycleOf(bystander, holder), goroutines(stall.Waits))
		assert.Regexp(s, fmt.Sprintf(`^A cycle of waits: goroutine %d waits at \S+ for m, which it took at \S+$`, holder.id), stall.Cause)
		assert.Equal(s, []string{"stall m"}, sectionsOfPage())
	})
}

func TestTheWaitsAreCalledOtherOnlyBelowADeadlockOrAStall(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		titles := func() string { return rewrite(dump(s), `(?m)^([^=\d\n].*)?\n`, "", `: .*`, "") }
		assert.Empty(s, sectionsOfPage())
		s.actor(hold{barrier.NewCountDownLatch(1).Wait, nil})
		s.actor(permits(aqs.NewSemaphore(0), 1))
		assert.Equal(s, "0 deadlocks, 2 goroutines waiting\n=== Waits, longest first\n", titles())
		assert.Contains(s, pageAsText(), "=== Waits, longest first\n")
		time.Sleep(stallAfter)
		assert.Equal(s, "1 stall, 2 goroutines waiting\n=== Stall 1\n=== Other waits, longest first\n", titles())
	})
}

func TestStallsHaveSectionsBesideADeadlockWhateverTheConfig(t *testing.T) {
	for name, c := range map[string]struct {
		cfg   inspect.Config
		holds bool
	}{
		"nothing":     {inspect.Config{}, false},
		"OnDeadlock":  {inspect.Config{OnDeadlock: func(inspect.Deadlock) {}}, false},
		"StallAfter":  {inspect.Config{StallAfter: stallAfter}, false},
		"OnStall":     {inspect.Config{OnStall: func(inspect.Stall) {}}, false},
		"TrackHolds":  {inspect.Config{TrackHolds: true}, true},
		"OnInversion": {inspect.Config{OnInversion: func(inspect.Inversion) {}}, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := &stage{T: t}
			s.enable()
			defer inspect.Enable(c.cfg)()
			s.enable()
			m := s.mutex("m")
			s.actor(m)
			s.ring(2, "lock %d")
			waiter := s.actor(m)
			time.Sleep(stallAfter)

			assert.Contains(t, dump(t), "=== Stall 1: m has stayed locked", name)
			assert.NotContains(t, dump(t), "=== Other waits", name)
			assert.Equal(t, c.holds, len(s.waitOf(waiter).Holds) > 0, name)
			var got struct{ Stalls []inspect.Stall }
			require.NoError(t, json.Unmarshal(get("?format=json").Body.Bytes(), &got))
			assert.Len(t, got.Stalls, 2, name)
		})
	}
}

func TestStallsUsesTheLeastStallAfterWhereverItComes(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		for _, after := range []time.Duration{time.Second, time.Hour} {
			defer inspect.Enable(inspect.Config{StallAfter: after})()
		}
		s.actor(permits(aqs.NewSemaphore(0), 1))
		time.Sleep(time.Second - time.Nanosecond)
		assert.Empty(s, inspect.Stalls())
		assert.NotContains(s, dump(s), "=== Stall")
		time.Sleep(time.Nanosecond)
		assert.Len(s, inspect.Stalls(), 1)
		assert.Contains(s, dump(s), "=== Stall")
	})
}
