package snapapi

import (
	"slices"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestEachServiceHasARowAndAHandler(t *testing.T) {
	handlers := api{}.services()
	for _, service := range models.LoggedServices {
		if handlers[service] == nil {
			t.Errorf("nothing answers service %s: add it to services in web/snapapi/services.go", service)
		}
	}
	for service := range handlers {
		if !slices.Contains(models.LoggedServices, service) {
			t.Errorf("service %s has no route: add it to serviceTable in models/service.go", service)
		}
	}
}
