package catalogue

import (
	"fmt"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestTheProvidersOwnServicesAreBounded(t *testing.T) {
	settings := models.CatalogueSettings{Services: map[models.Service]models.ServiceSettings{}}
	for i := range MaxOwnServices + 1 {
		if err := check(models.NewCatalogue(settings)); err != nil {
			t.Fatalf("with %d services: %v", i, err)
		}
		code := models.Service(fmt.Sprintf("%c%d", 'A'+i/10, i%10))
		own := models.ServiceSpec{Code: code, Name: "Own", Paths: []string{"/v1/" + string(code)}}
		settings.Services[code] = models.ServiceSettings{Own: own}
	}
	refusals := models.Refusals(check(models.NewCatalogue(settings)))
	if len(refusals) != 1 || refusals[0].Key != "error.many_services" {
		t.Errorf("with one too many: got %v, want error.many_services", refusals)
	}
}
