//go:build unix

package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// running returns a server that has started, and a database on it.
func running(t *testing.T) (*server, *database) {
	s := newServer(t)
	s.start()
	return s, opened(t, s.connString("pool"))
}

// opened returns a database that is closed at the end of the test.
func opened(t *testing.T, connString string) *database {
	db, err := open(connString, maxConns, nil)
	require.NoError(t, err)
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		assert.NoError(t, db.close(ctx))
		stats := db.conns.Stats()
		assert.Equal(t, stats.Created, stats.Destroyed)
	})
	return db
}

// sighting is the server's own word that a connection was in use.
type sighting struct {
	Backend     int
	Opened, Now time.Time
}

// look runs n queries side by side. It returns what those that succeeded saw, and
// the number that failed.
func look(t *testing.T, db *database, n int) (seen []sighting, failed int) {
	const sql = `select pid, backend_start, clock_timestamp()
		from pg_stat_activity, pg_sleep(0.002) where pid = pg_backend_pid()`
	var results []*future.Future[[]sighting]
	for range n {
		result, err := query(t.Context(), db, pgx.RowToStructByPos[sighting], sql)
		if assert.NoError(t, err) {
			results = append(results, result)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for _, result := range results {
		rows, err := result.Get(ctx)
		assert.NoError(t, ctx.Err(), "a future did not settle")
		if seen = append(seen, rows...); err != nil {
			failed++
		}
	}
	return seen, failed
}

// mostAtOnce returns the most connections that were in use together, each from
// its opening to its last answer. Counting the server's processes instead would
// include those that are still exiting after their connection has closed.
func mostAtOnce(seen []sighting) (most int) {
	type connection struct {
		backend int
		opened  int64
	}
	lastUse := map[connection]int64{}
	for _, s := range seen {
		c := connection{s.Backend, s.Opened.UnixMicro()}
		lastUse[c] = max(lastUse[c], s.Now.UnixMicro())
	}
	for newcomer := range lastUse {
		together := 0
		for c, last := range lastUse {
			if c.opened <= newcomer.opened && newcomer.opened <= last {
				together++
			}
		}
		most = max(most, together)
	}
	return most
}

func TestThePoolRecoversUnderLoadAndKeepsItsBound(t *testing.T) {
	s, db := running(t)
	var (
		seen              []sighting
		succeeded, failed atomic.Int64
		finish            atomic.Bool
		load              sync.WaitGroup
	)
	load.Go(func() {
		for !finish.Load() {
			batch, failures := look(t, db, 8*maxConns)
			seen = append(seen, batch...)
			succeeded.Add(int64(len(batch)))
			failed.Add(int64(failures))
		}
	})
	stopLoad := func() { finish.Store(true); load.Wait() }
	defer stopLoad()
	awaitMore := func(what string, count *atomic.Int64) {
		goal := count.Load() + 100
		waitUntil(t, what, func() bool { return count.Load() >= goal })
	}

	waitUntil(t, "every slot is taken", func() bool { return db.conns.Stats().InUse == maxConns })
	awaitMore("queries succeed", &succeeded)
	assert.Zero(t, failed.Load())
	for range 3 {
		assert.Positive(t, s.killConnections())
		awaitMore("queries succeed after a kill", &succeeded)
	}
	s.stop(fastShutdown)
	awaitMore("queries fail", &failed)
	s.start()
	awaitMore("queries succeed after a restart", &succeeded)
	s.stop(immediateShutdown)
	s.start()
	awaitMore("queries succeed after a crash", &succeeded)
	stopLoad()

	assert.Equal(t, maxConns, mostAtOnce(seen))
	_, failures := look(t, db, 8*maxConns)
	assert.Zero(t, failures)
	require.NoError(t, db.close(t.Context()))
	waitUntil(t, "every connection is closed", func() bool { return s.connections() == 0 })
	t.Logf("%d queries succeeded and %d failed; %+v", succeeded.Load(), failed.Load(), db.conns.Stats())
}

func TestARestartWhileIdleFailsNoQuery(t *testing.T) {
	s, db := running(t)
	waitUntil(t, "every slot is idle", func() bool {
		look(t, db, 4*maxConns)
		return db.conns.Stats().Idle == maxConns
	})
	s.stop(fastShutdown)
	s.start()
	_, failed := look(t, db, 4*maxConns)
	assert.Zero(t, failed)
}

func TestThePoolConnectsByItselfOnceTheServerIsUp(t *testing.T) {
	s := newServer(t)
	var failures atomic.Int64
	db, err := open(s.connString("pool"), maxConns, func(error) { failures.Add(1) })
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.close(t.Context())) }()
	waitUntil(t, "connecting fails", func() bool { return failures.Load() > 0 })
	s.start()
	waitUntil(t, "a connection is idle", func() bool { return db.conns.Stats().Idle == 1 })
	assert.Equal(t, 1, s.connections())
}

func TestCancelledAndUnfinishedWorkCostsNoSlot(t *testing.T) {
	s, db := running(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var results []*future.Future[[][]any]
	for range 3 * maxConns { // running, waiting for a connection, and waiting for a worker
		result, err := query(ctx, db, pgx.CollectableRow.Values, "select pg_sleep(3600)")
		require.NoError(t, err)
		results = append(results, result)
	}
	waitUntil(t, "every connection is busy", func() bool {
		return s.count("count(*) filter (where wait_event = 'PgSleep')") == maxConns
	})
	cancel()
	for _, result := range results {
		_, err := result.Get(t.Context())
		assert.ErrorIs(t, err, context.Canceled)
	}

	begin, err := query(t.Context(), db, pgx.CollectableRow.Values, "begin")
	require.NoError(t, err)
	_, err = begin.Get(t.Context())
	require.NoError(t, err)
	waitUntil(t, "no transaction is left open", func() bool { return s.count("count(xact_start)") == 0 })
	_, failed := look(t, db, 4*maxConns)
	assert.Zero(t, failed)
}

func TestAConnectionThatComesBackBusyOrInATransactionIsNotLentAgain(t *testing.T) {
	_, db := running(t)
	for i, c := range []struct {
		sql  string
		read bool
	}{{"select generate_series(1, 10)", false}, {"begin", true}, {"begin; select 1/0", true}} {
		require.NoError(t, db.conns.Do(t.Context(), func(lease pool.Lease[*pgx.Conn]) error {
			if result := lease.Value().PgConn().Exec(t.Context(), c.sql); c.read {
				_ = result.Close() // the last statement is meant to fail
			}
			return nil
		}))
		stats := db.conns.Stats()
		assert.EqualValues(t, i+1, stats.Invalid, c.sql)
		assert.EqualValues(t, i+1, stats.Destroyed, c.sql)
	}
	_, failed := look(t, db, 4*maxConns)
	assert.Zero(t, failed)
}

func TestThePoolRecoversFromANetworkThatWentSilent(t *testing.T) {
	usual := networkTimeout
	t.Cleanup(func() { networkTimeout = usual })
	s := newServer(t)
	s.start()
	network := newProxy(t, s.port)
	networkTimeout = 500 * time.Millisecond
	db := opened(t, fmt.Sprintf("%s port=%d", s.connString("pool"), network.port()))
	waitUntil(t, "the pool is warm", func() bool { return db.conns.Warm(t.Context()) == nil })
	ask := func(patience time.Duration) error {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		return db.conns.Do(ctx, func(lease pool.Lease[*pgx.Conn]) error { return lease.Value().Ping(ctx) })
	}

	// With no borrower, only a background check can find that the connection is dead.
	before := db.conns.Stats()
	network.goSilent()
	waitUntil(t, "the idle connection is given up", func() bool { return db.conns.Stats().Invalid > before.Invalid })
	waitUntil(t, "several attempts to connect time out", func() bool {
		assert.Error(t, ask(20*time.Millisecond))
		stats := db.conns.Stats()
		assert.LessOrEqual(t, stats.Creating, 2)
		return stats.Failed >= before.Failed+3
	})

	network.recover()
	waitUntil(t, "a query succeeds", func() bool { return ask(time.Second) == nil })
	waitUntil(t, "a burst of queries succeeds", func() bool { _, failed := look(t, db, 4*maxConns); return failed == 0 })
}

func TestRunStartsNoStatementIfItCannotConnect(t *testing.T) {
	s := newServer(t)
	s.start()
	err := run(t.Context(), io.Discard, s.connString("pool")+" dbname=missing", []string{"select 1", "select 2"})
	require.Error(t, err)
	assert.Equal(t, 1, strings.Count(err.Error(), `database "missing" does not exist`))
}

func TestRunPrintsRowsInOrderAndNamesWhatFailed(t *testing.T) {
	s := newServer(t)
	s.start()
	var out strings.Builder
	err := run(t.Context(), &out, s.connString("pool"), []string{
		"select 'slow' from pg_sleep(0.05)", "select 1/0", "select n, n*n from generate_series(2, 3) n",
	})
	assert.ErrorContains(t, err, "select 1/0: ERROR: division by zero")
	assert.Equal(t, "slow\n2 4\n3 9\n", out.String())
}

func TestRunPrintsValuesAsTheServerWritesThemAndRefusesACopyThroughTheClient(t *testing.T) {
	s := newServer(t)
	s.start()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.NoError(t, run(ctx, io.Discard, s.connString("pool"), []string{"create table x (stdin int)"}))
	for _, sql := range []string{
		"copy x from stdin", "copy (select 1) to stdout", "; -- load\n/* a /* b */ */ COPY x FROM/**/STDIN (format csv)",
	} {
		assert.ErrorIs(t, run(ctx, io.Discard, s.connString("pool"), []string{sql}), errClientCopy, sql)
	}
	var out strings.Builder
	require.NoError(t, run(ctx, &out, s.connString("pool"), []string{
		"select 1.50, null, '', date '2001-02-03', array[1, 2]", "select 'copy x from stdin'",
		"copy x (stdin) to '" + s.path("stdout") + "'",
	}))
	assert.Equal(t, "1.50 NULL  2001-02-03 {1,2}\ncopy x from stdin\n", out.String())
}

func TestTheSecondHostServesIfTheFirstIsSilent(t *testing.T) {
	usual := networkTimeout
	t.Cleanup(func() { networkTimeout = usual })
	networkTimeout = time.Second
	s := newServer(t)
	s.start()
	first := newProxy(t, s.port)
	first.goSilent()
	hosts := fmt.Sprintf("%s host=127.0.0.1,127.0.0.1 port=%d,%d", s.connString("pool"), first.port(), s.port)
	for _, connString := range []string{hosts + " connect_timeout=1", hosts} {
		var out strings.Builder
		require.NoError(t, run(t.Context(), &out, connString, []string{"select 1"}))
		assert.Equal(t, "1\n", out.String())
	}
}
