package callbacks_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

type delivery struct {
	Target string
	Header http.Header
	Body   string
}

// receiver keeps what it is sent, and answers with its status, or 200.
type receiver struct {
	status atomic.Int32
	mu     sync.Mutex
	got    []delivery
}

func (r *receiver) handle(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body)
	r.mu.Lock()
	r.got = append(r.got, delivery{request.RequestURI, request.Header, string(body)})
	r.mu.Unlock()
	w.WriteHeader(max(int(r.status.Load()), http.StatusOK))
	_, _ = fmt.Fprint(w, "I got ", request.Header.Get("X-Signature"), " and \xff\x00")
}

func (r *receiver) all() []delivery {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.got)
}

func (r *receiver) await(t *testing.T, count int) []delivery {
	t.Helper()
	Eventually(t, fmt.Sprint(count, " callbacks have come"), func() bool { return len(r.all()) >= count })
	return r.all()
}

func listening(t *testing.T) (*World, *receiver) {
	t.Helper()
	w, r := New(t), new(receiver)
	w.Receive(w.Alfa, models.EwalletFormat, r.handle)
	return w, r
}

// attempts waits until that many have been recorded in all.
func attempts(t *testing.T, w *World, count int) {
	t.Helper()
	Eventually(t, fmt.Sprint(count, " attempts are recorded"),
		func() bool { return Value[int](w, `select count(*) from callback_attempts`) >= count })
}

func asJSON(t *testing.T, value any) string {
	t.Helper()
	encoded, err := json.Marshal(value)
	Must(t, err)
	return string(encoded)
}
