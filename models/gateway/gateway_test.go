package gateway_test

import (
	"context"
	"slices"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestMain(m *testing.M) { Main(m) }

func TestEachServiceHasARowAndAHandler(t *testing.T) {
	registered := New(t).Gateway.Services()
	for _, service := range models.BuiltInServices {
		if !slices.Contains(registered, service) {
			t.Errorf("nothing answers service %s: give it to Gateway.Register", service)
		}
	}
	for _, service := range registered {
		if !slices.Contains(models.BuiltInServices, service) {
			t.Errorf("service %s has no route: add it to models.BuiltInServices", service)
		}
	}
}

func TestAReplayIsRefusedThoughItsHandlerForgetsToCheck(t *testing.T) {
	for _, storesOrders := range []bool{false, true} {
		w := New(t)
		w.Gateway.Register(models.ServiceBalance, gateway.Service{
			StoresOrders: storesOrders,
			Answer: func(context.Context, *gateway.Call) (snap.Answer, error) {
				return snap.Answer{Case: snap.Successful}, nil
			},
		})
		signed, err := w.Access.BuildSandboxRequest(
			t.Context(),
			w.Alfa.PIC.Actor,
			w.Alfa.ID,
			models.DefaultCatalogue,
			forms.Rehearsal(models.Form{
				"service":        "11",
				"request_method": "POST",
				"target":         "/v1.0/balance-inquiry",
				"request_body":   "{}",
			}),
		)
		Must(t, err)
		first, _ := w.Gateway.Rehearse(t.Context(), sample.Office, signed)
		Equal(t, "the first call", first, "2001100")
		second, _ := w.Gateway.Rehearse(t.Context(), sample.Office, signed)
		Equal(t, "its replay", second, "4091100")
	}
}
