package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs/aqstest"
)

func call(ctx context.Context, p *pipeline, method, path string, body io.Reader) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	newHandler(p).ServeHTTP(response, httptest.NewRequestWithContext(ctx, method, path, body))
	return response
}

func post(ctx context.Context, p *pipeline, kind, body string) *httptest.ResponseRecorder {
	return call(ctx, p, http.MethodPost, "/"+kind, strings.NewReader(body))
}

func lineOf(kind, object string) string { return `{"kind":"` + kind + `","event":` + object + "}\n" }

func numbered(n int) string { return fmt.Sprintf(`{"n":%d}`, n) }

func objectOfSize(size int) string { return `{"a":"` + strings.Repeat("x", size-8) + `"}` }

var success = map[string]int{"telemetry": http.StatusAccepted, "audit": http.StatusNoContent}

func TestEachBodyBecomesOneLine(t *testing.T) {
	for name, c := range map[string]struct{ body, want string }{
		"plain":            {`{"a":1}`, `{"a":1}`},
		"no fields":        {`{}`, `{}`},
		"trailing newline": {"{\"a\":1}\n", `{"a":1}`},
		"CRLF":             {"\r\n{\r\n\"a\": 1\r\n}\r\n", `{"a":1}`},
		"byte order mark":  {"\ufeff{\"a\":1}\r\n", `{"a":1}`},
		"pretty":           {"{\n\t\"b\": [\n\t\t1,\n\t\t2\n\t],\n\t\"a\": \"x y\"\n}\n", `{"b":[1,2],"a":"x y"}`},
		"escaped newline":  {`{"a":"x\ny"}`, `{"a":"x\ny"}`},
		"Unicode newlines": {"{\"a\":\"\u0085\u2028\u2029\"}", `{"a":"\u0085\u2028\u2029"}`},
		"kept as sent":     {`{"id":12345678901234567890,"s":"<世%d>"}`, `{"id":12345678901234567890,"s":"<世%d>"}`},
		"largest":          {objectOfSize(maxBody), objectOfSize(maxBody)},
	} {
		for kind, status := range success {
			t.Run(name+"/"+kind, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					out := new(disk)
					p := startPipeline(out, 1)
					assert.Equal(t, status, post(t.Context(), p, kind, c.body).Code)
					closeWith(t, p, totals{accepted: 1, written: 1})
					assert.Equal(t, lineOf(kind, c.want), out.text())
				})
			})
		}
	}
}

func TestABadRequestGetsA4xxAndIsNotAccepted(t *testing.T) {
	ctx, p := t.Context(), startPipeline(new(disk), 1)
	for kind := range success {
		for _, body := range []string{
			"", " \r\n", "\ufeff", "a=1", `{"a":`, `{"a":1}x`, "{}\n{}\n", `[{}]`, "null", "1",
			"{\"a\":\"x\ny\"}", "{\"a\":\"\xe9\"}", "\xff\xfe{\x00}\x00", `{},"kind":"audit"`,
		} {
			response := post(ctx, p, kind, body)
			assert.Equal(t, http.StatusBadRequest, response.Code, "%q", body)
			assert.Contains(t, response.Body.String(), "must be one JSON object")
		}
		cutShort := io.MultiReader(strings.NewReader("{}"), iotest.ErrReader(io.ErrUnexpectedEOF))
		assert.Equal(t, http.StatusBadRequest, call(ctx, p, http.MethodPost, "/"+kind, cutShort).Code)
		assert.Equal(t, http.StatusRequestEntityTooLarge, post(ctx, p, kind, objectOfSize(maxBody+1)).Code)
		for _, method := range []string{http.MethodGet, http.MethodPut} {
			assert.Equal(t, http.StatusMethodNotAllowed, call(ctx, p, method, "/"+kind, strings.NewReader("{}")).Code)
		}
	}
	assert.Equal(t, http.StatusNotFound, post(ctx, p, "other", "{}").Code)
	closeWith(t, p, totals{})
}

// backUp sends three audit requests to a pipeline of capacity 1 on a stalled disk.
// The first is then being flushed, the second is queued, and the third waits for room.
func backUp(ctx context.Context, t *testing.T, p *pipeline) (statuses [3]chan int) {
	t.Helper()
	for n := range statuses {
		status := make(chan int, 1)
		statuses[n] = status
		go func() { status <- post(ctx, p, "audit", numbered(n)).Code }()
		pass(2 * maxDelay)
	}
	for _, status := range statuses {
		require.Empty(t, status, "answered before the flush")
	}
	return statuses
}

func TestAnAuditRequestWaitsForRoomAndForItsOwnFlush(t *testing.T) {
	search.Explore(t, func(t *testing.T) {
		out := stalledDisk()
		p := startPipeline(out, 1)
		statuses := backUp(t.Context(), t, p)

		out.stalled <- struct{}{} // lets one write through
		assert.Equal(t, http.StatusNoContent, <-statuses[0])
		pass(2 * maxDelay)
		assert.Empty(t, statuses[1])

		close(out.stalled)
		assert.Equal(t, http.StatusNoContent, <-statuses[1])
		assert.Equal(t, http.StatusNoContent, <-statuses[2])
		closeWith(t, p, totals{accepted: 3, written: 3})
	})
}

func TestAnAuditRequestIsAnsweredTrulyAfterItsContextHasEnded(t *testing.T) {
	search.Explore(t, func(t *testing.T) {
		out := stalledDisk()
		p := startPipeline(out, 1)
		ctx, halfClose := context.WithCancel(t.Context())
		statuses := backUp(ctx, t, p)

		halfClose()
		aqstest.Wait()
		close(out.stalled)
		for _, status := range statuses {
			assert.Equal(t, http.StatusNoContent, <-status)
		}
		closeWith(t, p, totals{accepted: 3, written: 3})
	})
}

func TestOnlyTheWaitForRoomHasATimeLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := stalledDisk()
		p := startPipeline(out, 1)
		statuses := backUp(t.Context(), t, p)

		start, response := time.Now(), post(t.Context(), p, "audit", "{}")
		assert.Equal(t, maxWaitForRoom, time.Since(start))
		assert.Contains(t, response.Body.String(), "no room")
		assert.Equal(t, http.StatusServiceUnavailable, <-statuses[2])

		close(out.stalled)
		assert.Equal(t, http.StatusNoContent, <-statuses[0])
		assert.Equal(t, http.StatusNoContent, <-statuses[1])
		closeWith(t, p, totals{accepted: 2, written: 2})
		assert.Equal(t, lineOf("audit", numbered(0))+lineOf("audit", numbered(1)), out.text())
	})
}

func TestABodyIsRefusedIfItsLineCouldNotBeReadBack(t *testing.T) {
	nested := func(depth int) string {
		return `{"a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	for kind, status := range success {
		synctest.Test(t, func(t *testing.T) {
			out := new(disk)
			p := startPipeline(out, 1)
			for _, depth := range []int{10_000, 10_001} {
				response := post(t.Context(), p, kind, nested(depth))
				assert.Equal(t, http.StatusBadRequest, response.Code)
				assert.Regexp(t, "too deeply|max depth", response.Body.String())
			}
			assert.Equal(t, status, post(t.Context(), p, kind, nested(9_999)).Code)
			closeWith(t, p, totals{accepted: 1, written: 1})
			assert.NoError(t, json.Unmarshal([]byte(out.text()), new(any)))
		})
	}
}

func TestAWriteErrorReachesEveryRequest(t *testing.T) {
	search.Explore(t, func(t *testing.T) {
		errFull := errors.New("the disk is full")
		out := stalledDisk()
		out.err = errFull
		p := startPipeline(out, 1)
		statuses := backUp(t.Context(), t, p)
		addNumbers(t, p, 1, 2)

		close(out.stalled)
		assert.Equal(t, http.StatusInternalServerError, <-statuses[0])
		assert.Equal(t, http.StatusInternalServerError, <-statuses[1])
		assert.Equal(t, http.StatusServiceUnavailable, <-statuses[2])
		for kind := range success {
			response := post(t.Context(), p, kind, "{}")
			assert.Equal(t, http.StatusServiceUnavailable, response.Code)
			assert.Contains(t, response.Body.String(), errFull.Error())
		}

		sum, err := p.close()
		assert.ErrorIs(t, err, errFull)
		assert.Equal(t, totals{accepted: 4, dropped: 1, failed: 3}, sum)
		assert.Empty(t, out.text())
	})
}

func TestTheMetricsShowAnOverload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := stalledDisk()
		p := startPipeline(out, 1)
		statuses := backUp(t.Context(), t, p)
		addNumbers(t, p, 1, 4)
		page := func() string { return call(t.Context(), p, http.MethodGet, "/metrics", nil).Body.String() }
		assert.Contains(t, page(), `collections_queue_evicted_total{queue_name="telemetry"} 3`+"\n")
		assert.Contains(t, page(), `collections_queue_waiting_puts{queue_name="audit"} 1`+"\n")

		close(out.stalled)
		<-statuses[2]
		assert.Contains(t, page(), `collections_queue_put_wait_duration_seconds_sum{queue_name="audit"} 0.04`+"\n")
		closeWith(t, p, totals{accepted: 7, written: 4, dropped: 3})
	})
}
