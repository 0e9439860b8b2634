package snapapi_test

import (
	"net/http"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

func TestNoTransactionCanBeReplayed(t *testing.T) {
	a := start(t)
	for _, service := range models.BuiltInServices {
		request := a.alfa.Request(snap.Paths[service], "[]") // which no service can read, so none acts on it
		request.Send()
		if again := request.Send(); service.Transacts() && again.Status != http.StatusConflict {
			t.Errorf("service %s answers a replay with %s: its handler must call claim", service, again.Text)
		}
	}
}
