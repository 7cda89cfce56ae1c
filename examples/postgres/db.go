package main

import (
	"context"
	"errors"
	"regexp"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
)

// networkTimeout bounds opening, checking and closing a connection. Tests shorten it.
var networkTimeout = 10 * time.Second

// database runs queries in the background, on a pool of connections.
type database struct {
	conns   *pool.Pool[*pgx.Conn]
	workers *future.Executor
}

// open returns a database that keeps at most maxConns connections. It does not
// wait for the server, which db.conns.Warm does. It tells onError when it cannot
// connect in the background.
func open(connString string, maxConns int, onError func(error)) (*database, error) {
	target, err := pgx.ParseConfig(connString)
	if err != nil {
		return nil, err
	}
	// This limit applies to each host in turn. NewTimeout would let a silent host use up
	// the time of the next.
	if target.ConnectTimeout == 0 {
		target.ConnectTimeout = networkTimeout
	}
	// With more workers than connections, a query is waiting whenever one comes back.
	workers, err := future.NewExecutor(future.ExecutorConfig{Name: "queries", Workers: 2 * maxConns})
	if err != nil {
		return nil, err
	}
	conns, err := pool.New(pool.Config[*pgx.Conn]{
		Name:        "postgres",
		MaxSize:     maxConns,
		MinIdle:     1,
		MaxCreating: 2,
		KeepAlive:   3 * networkTimeout,
		MaxIdleTime: 5 * time.Minute,
		MaxLifetime: time.Hour,
		New: func(ctx context.Context) (*pgx.Conn, error) {
			return pgx.ConnectConfig(ctx, target)
		},
		Validate: ping, // before every loan; ValidateAfter would spare busy connections the round trip
		Reset:    checkReusable,
		Destroy:  disconnect,
		OnError:  onError,
	})
	if err != nil {
		workers.Stop()
		return nil, err
	}
	return &database{conns, workers}, nil
}

// ping gives up on a silent connection sooner than the pool would.
func ping(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, networkTimeout)
	defer cancel()
	return conn.Ping(ctx)
}

// checkReusable refuses the connections that pgxpool refuses. One is busy if its
// borrower left a result unread, and the next query on it would fail.
func checkReusable(conn *pgx.Conn) error {
	const outsideTransaction = 'I'
	if conn.IsClosed() || conn.PgConn().IsBusy() || conn.PgConn().TxStatus() != outsideTransaction {
		return errors.New("the connection is broken, busy or inside a transaction")
	}
	return nil
}

func disconnect(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), networkTimeout)
	defer cancel()
	_ = conn.Close(ctx) // the socket is closed even if the goodbye fails
	// pgx closes a connection whose query was cancelled in the background. Keep its
	// slot until then, unless the server has stopped answering.
	select {
	case <-conn.PgConn().CleanupDone():
	case <-ctx.Done():
		_ = conn.PgConn().Conn().Close() // fails only if pgx has just closed it
	}
}

// clientCopy matches a COPY whose data would come from the client or go to it, after any
// comments. pgx's Query would wait for ever for the first, and drop the rows of the second.
var clientCopy = regexp.MustCompile(`(?is)^(?:[\s;]|--[^\r\n]*[\r\n]|/\*.*\*/)*copy\b.*(?:\s|\*/)std(?:in|out)\b`)

var errClientCopy = errors.New("COPY FROM STDIN and COPY TO STDOUT are not supported; use INSERT or SELECT")

// query queues sql, and returns a future of its rows as read by scan. A query
// whose connection breaks fails and is not repeated: it may have taken effect.
func query[T any](ctx context.Context, db *database, scan pgx.RowToFunc[T], sql string, args ...any) (*future.Future[[]T], error) {
	return future.Submit(ctx, db.workers, func(ctx context.Context) (result []T, err error) {
		if clientCopy.MatchString(sql) {
			return nil, errClientCopy
		}
		err = db.conns.Do(ctx, func(lease pool.Lease[*pgx.Conn]) error {
			rows, err := lease.Value().Query(ctx, sql, args...)
			if err == nil {
				result, err = pgx.CollectRows(rows, scan)
			}
			return err
		})
		return result, err
	})
}

// close waits for the queries that were accepted, and closes every connection.
// If ctx ends first, it cancels those that are left.
func (db *database) close(ctx context.Context) error {
	err := db.workers.Shutdown(ctx)
	db.workers.Stop()
	return errors.Join(err, db.conns.Close(ctx))
}
