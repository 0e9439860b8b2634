package backends_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

// send forwards a call from a node to Core, with a query for the backend to go by.
func send(t *testing.T, node *instance.Instance, mode models.Mode, query string) error {
	t.Helper()
	line, err := node.Backends.Line(t.Context(), Core)
	Must(t, err)
	_, err = node.Backends.Send(t.Context(), line.Connection, backends.Call{
		Caller:  models.Caller{Client: models.Client{Mode: mode}},
		Service: "27",
		Method:  http.MethodPost,
		Path:    "/v1.0/transfer-va/create-va",
		Query:   query,
		Header:  func(string) string { return "" },
	})
	return err
}

func probe(t *testing.T, w *World) (live, sandbox models.BackendProbe) {
	t.Helper()
	probes, err := w.Backends.Test(t.Context(), w.As(models.Supervisor), Core)
	Must(t, err)
	return probes[0], probes[1]
}

// doctorsVerdicts returns how each of doctor's checks of backends came out.
func doctorsVerdicts(t *testing.T, w *World) string {
	var verdicts []string
	for _, check := range instance.Examine(t.Context(), w.Config, true) {
		if check.Name == "backend" {
			verdicts = append(verdicts, string(check.Health))
		}
	}
	return strings.Join(verdicts, " ")
}
