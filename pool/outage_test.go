package pool_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

// health is how a simulated server answers.
type health int

const (
	well     health = iota
	refusing        // it has dropped every connection, and accepts none
	slow
	silent // what is sent now is never answered
	flapping
)

const (
	outageNewTimeout = 5 * time.Second
	outageKeepAlive  = 3 * time.Second
	slowDial         = 3 * time.Second

	// tunedRecoveryTime is how soon a pool serves every borrower after its server is well
	// again. By then each call of New and each background check that hung has ended.
	tunedRecoveryTime = max(outageNewTimeout, outageKeepAlive) + time.Second
)

// connection has what the server knows of the checks on one connection.
type connection struct {
	restarts int  // the server's, when it was opened
	broken   bool // a check has failed in good time
	missed   int  // deadlines since it last passed a check
}

// sickServer is a simulated server, which also checks how the pool treats it.
type sickServer struct {
	t   *testing.T
	cfg pool.Config[*connection]

	mu                      sync.Mutex
	rnd                     *rand.Rand
	health                  health
	restarts                int
	dialing, open           int
	dials, failed, rejected int64
	closing                 bool
	suspects                int64 // connections that have failed a check, or missed two deadlines in a row
	swept                   int64
	lastSweep               time.Time
}

func (s *sickServer) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

// reply waits for an answer that takes slowly on a slow server. Like a socket, it has
// a timer of its own for the deadline, which may fire before ctx ends.
func (s *sickServer) reply(ctx context.Context, slowly time.Duration) (refused bool, err error) {
	delay := time.Millisecond
	s.locked(func() {
		h := s.health
		if h == flapping {
			h = health(s.rnd.IntN(int(flapping)))
		}
		switch refused = h == refusing; h {
		case slow:
			delay = slowly
		case silent:
			delay = time.Hour
		}
	})
	deadline, limited := ctx.Deadline()
	if left := time.Until(deadline); limited && left <= delay {
		delay, refused, err = left, false, os.ErrDeadlineExceeded
	}
	select {
	case <-time.After(delay):
		return refused, err
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

func (s *sickServer) dial(ctx context.Context) (c *connection, err error) {
	s.locked(func() {
		s.dials++
		s.dialing++
		assert.LessOrEqual(s.t, s.dialing+s.open, s.cfg.MaxSize, "MaxSize")
		assert.True(s.t, s.cfg.MaxCreating == 0 || s.dialing <= s.cfg.MaxCreating, "MaxCreating")
	})
	refused, err := s.reply(ctx, slowDial)
	if refused {
		err = errBroken
	}
	s.locked(func() {
		if s.dialing--; err != nil {
			s.failed++
			return
		}
		if s.cfg.Destroy != nil { // or else the server never learns that it is closed
			s.open++
		}
		c = &connection{restarts: s.restarts}
	})
	return c, err
}

// badCountKey finds the number of bad connections that a request has met. From the
// second on, the pool may destroy the idle ones unchecked, as Config.Validate says.
type badCountKey struct{}

func (s *sickServer) ping(ctx context.Context, c *connection) error {
	refused, err := s.reply(ctx, 300*time.Millisecond)
	s.locked(func() {
		switch {
		case errors.Is(err, context.Canceled):
		case err != nil:
			if c.missed++; c.missed == 2 {
				s.suspects++
			}
		case refused || c.broken || c.restarts != s.restarts:
			c.broken, err = true, errBroken
			s.suspects++
			if bad, ok := ctx.Value(badCountKey{}).(*int); ok {
				if *bad++; *bad > 1 {
					s.lastSweep = time.Now()
				}
			}
		default:
			c.missed = 0
		}
	})
	return err
}

func (s *sickServer) hangUp(c *connection) {
	s.locked(func() {
		s.open--
		switch {
		case s.closing:
		case c.broken || c.missed >= 2:
			s.rejected++
		case time.Now().Equal(s.lastSweep):
			s.swept++
		default:
			assert.Fail(s.t, "a healthy connection was destroyed", "%+v", *c)
		}
	})
}

// spend keeps the server in one state for a while, and returns how often it was dialled.
func (s *sickServer) spend(h health, d time.Duration) (dials int64) {
	s.locked(func() {
		if s.health, dials = h, -s.dials; h == refusing {
			s.restarts++
		}
	})
	time.Sleep(d)
	s.locked(func() { dials += s.dials })
	return dials
}

// request borrows a connection with a random deadline, and sometimes cancels earlier.
// Unless it is impatient, it allows for finding every idle connection broken.
func request(p *pool.Pool[*connection], rnd *rand.Rand, impatient bool) error {
	patience := 100*time.Millisecond + time.Duration(rnd.Int64N(int64(time.Second)))
	if impatient {
		patience /= time.Duration(1 + rnd.IntN(20))
	}
	ctx, cancel := context.WithTimeout(context.WithValue(background, badCountKey{}, new(int)), patience)
	defer cancel()
	if impatient && rnd.IntN(3) == 0 {
		defer time.AfterFunc(patience/2, cancel).Stop()
	}
	return p.Do(ctx, func(pool.Lease[*connection]) error { time.Sleep(5 * time.Millisecond); return nil })
}

func TestThePoolRidesOutEveryKindOfOutage(t *testing.T) {
	for name, tuned := range map[string]bool{"tuned": true, "only New, Validate and MaxSize": false} {
		t.Run(name, func(t *testing.T) {
			captureLog(t)
			seeds := testkit.Rand(t)
			for range testkit.Size(40, 6) {
				rnd := rand.New(rand.NewPCG(seeds.Uint64(), 0))
				synctest.Test(t, func(t *testing.T) { rideOutOutages(t, rnd, tuned) })
			}
		})
	}
}

func rideOutOutages(t *testing.T, rnd *rand.Rand, tuned bool) {
	const sickFor = 10 * time.Second
	s := &sickServer{t: t, rnd: rand.New(rand.NewPCG(rnd.Uint64(), 0))}
	s.cfg = pool.Config[*connection]{
		New: s.dial, Validate: s.ping, Destroy: s.hangUp,
		MaxSize: []int{3, 8, 50}[rnd.IntN(3)], MinIdle: rnd.IntN(3), MaxCreating: rnd.IntN(3), Fair: rnd.IntN(2) == 0,
		NewTimeout: outageNewTimeout, KeepAlive: time.Duration(rnd.IntN(2)) * outageKeepAlive,
	}
	recoveryTime := tunedRecoveryTime
	if !tuned {
		s.cfg = pool.Config[*connection]{New: s.dial, Validate: s.ping, MaxSize: s.cfg.MaxSize}
		recoveryTime = time.Minute
	}
	p, err := pool.New(s.cfg)
	require.NoError(t, err)
	require.NoError(t, p.Warm(background))

	var (
		mustServe, stop atomic.Bool
		served, gaveUp  atomic.Int64
		wg              sync.WaitGroup
	)
	borrowers := 1 + rnd.IntN(4)
	for range borrowers {
		rnd := rand.New(rand.NewPCG(rnd.Uint64(), 0))
		wg.Go(func() {
			for !stop.Load() {
				due := mustServe.Load()
				switch err := request(p, rnd, !due); {
				case err == nil:
					served.Add(1)
				case due:
					assert.Fail(t, "service has not resumed", "%v: %+v", err, p.Stats())
				default:
					gaveUp.Add(1)
				}
				time.Sleep(time.Duration(rnd.Int64N(int64(200 * time.Millisecond))))
			}
		})
	}

	for _, i := range rnd.Perm(int(flapping)) {
		h := health(i + 1)
		dials := s.spend(h, sickFor)
		if h == slow || h == silent {
			// No call ends quickly. So a borrower starts one in each two seconds, and the
			// refill a few in all. A refused call ends at once, and belongs to one request.
			assert.LessOrEqual(t, dials, int64((borrowers+s.cfg.MinIdle)*int(1+sickFor/(2*time.Second))), "calls of New")
		}
		if rnd.IntN(2) == 0 {
			continue // one outage runs into the next
		}
		s.spend(well, recoveryTime)
		before := served.Load()
		mustServe.Store(true)
		time.Sleep(2 * time.Second)
		mustServe.Store(false)
		time.Sleep(2 * time.Second)
		assert.Greater(t, served.Load(), before)
	}
	s.spend(well, recoveryTime)
	mustServe.Store(true)
	time.Sleep(2 * time.Second)
	stop.Store(true)
	wg.Wait()
	require.NoError(t, p.Warm(background))

	synctest.Wait()
	stats := p.Stats()
	s.locked(func() {
		s.closing = true
		assert.Equal(t, s.dials, stats.Created+stats.Failed+int64(stats.Creating))
		assert.Equal(t, s.failed, stats.Failed)
		assert.LessOrEqual(t, stats.Invalid, s.suspects, "a healthy connection was destroyed")
		if !tuned {
			return
		}
		assert.Equal(t, s.open, stats.Idle+stats.InUse)
		assert.Equal(t, []int64{s.rejected, s.rejected + s.swept}, []int64{stats.Invalid, stats.Destroyed})
	})
	assert.Equal(t, served.Load(), stats.Acquired)
	assert.LessOrEqual(t, gaveUp.Load()-stats.Failed, stats.Canceled)
	assert.LessOrEqual(t, stats.Canceled, gaveUp.Load())
	assert.Zero(t, stats.Pending)
	require.NoError(t, p.Close(background))
	assert.Zero(t, s.open+s.dialing)
}
