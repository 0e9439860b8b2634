package apidoc_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v4"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/openapi"
	"github.com/gerbang-snap/gerbang/web/apidoc"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// forwardingAll forwards each service that can be, and one of the provider's own.
func forwardingAll() *models.Catalogue {
	services := map[models.Service]models.ServiceSettings{
		"A1": {Destination: "CORE", Own: models.ServiceSpec{
			Code:           "A1",
			Name:           `Tagihan: "baru" #1`,
			Group:          models.GroupOther,
			CalledBy:       models.CalledByPartner,
			Methods:        []string{"PUT", "GET"},
			Paths:          []string{"/v1.0/tagihan/{id}"},
			AmountFields:   []string{"order.items[].price"},
			ReferenceField: "order.id",
		}},
	}
	for _, service := range models.StandardServices {
		if service.Routable() {
			services[service.Code] = models.ServiceSettings{Destination: "CORE"}
		}
	}
	return models.NewCatalogue(models.CatalogueSettings{Services: services})
}

func describe(ctx context.Context, t testing.TB, catalogue *models.Catalogue) *openapi.Document {
	t.Helper()
	document, err := apidoc.Describe(models.WithCatalogue(ctx, catalogue), apidoc.Offer{
		Provider: "Bank Contoh",
		BaseURL:  "https://api.example",
		Services: catalogue.Where(models.OfferedService.On),
		Now:      time.Now(),
	})
	must(t, err)
	return document
}

// The validator also checks each example against its schema.
func TestEveryServiceHasAValidDescriptionWithAllItsWords(t *testing.T) {
	for _, catalogue := range []*models.Catalogue{models.DefaultCatalogue, forwardingAll()} {
		ctx := locale.With(t.Context(), models.English)
		file, err := describe(ctx, t, catalogue).YAML()
		must(t, err)
		for line := range strings.Lines(string(file)) {
			if strings.Contains(line, locale.Missing) || strings.Contains(line, "CORE") {
				t.Errorf("a word is missing, or a backend is named: %s", line)
			}
		}
		loaded, err := openapi3.NewLoader().LoadFromData(file)
		must(t, err)
		must(t, loaded.Validate(ctx))
		if on := len(catalogue.Where(models.OfferedService.On)); loaded.Paths.Len() != on {
			t.Errorf("%d paths for %d services", loaded.Paths.Len(), on)
		}
	}
}

// Real answers are checked against the source, so all of it must reach the file.
func TestReadingTheSourceLosesNothing(t *testing.T) {
	source := []byte(strings.ReplaceAll(string(snap.OpenAPI), `description: ""`, "description: x"))
	document, err := openapi.Parse(source)
	must(t, err)
	file, err := document.YAML()
	must(t, err)
	var want, got any
	must(t, yaml.Unmarshal(source, &want))
	must(t, yaml.Unmarshal(file, &got))
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

// explained returns the path of each field that has a meaning.
func explained(prefix string, fields []openapi.Field) []string {
	var paths []string
	for _, field := range fields {
		if field.Meaning != "" {
			paths = append(paths, prefix+field.Name)
		}
		paths = append(paths, explained(prefix+field.Name+".", field.Fields)...)
	}
	return paths
}

func TestAForwardedServiceExplainsOnlyTheFieldsThatGerbangReads(t *testing.T) {
	document := describe(t.Context(), t, forwardingAll())
	for code, want := range map[models.Service]string{
		"16": "partnerReferenceNo",
		"40": "partnerBulkId bulkObject.accountNumber " +
			"bulkObject.amount bulkObject.amount.value bulkObject.amount.currency",
		"A1": "order.id order.items.price order.items.price.value order.items.price.currency",
	} {
		endpoint, _ := document.Endpoint(code)
		got := strings.Join(explained("", document.RequestFields(endpoint)), " ")
		if got != want {
			t.Errorf("service %s: got %s, want %s", code, got, want)
		}
	}
}

func BenchmarkDescribingEveryService(b *testing.B) {
	catalogue := forwardingAll()
	for b.Loop() {
		describe(b.Context(), b, catalogue)
	}
}

func BenchmarkWritingEveryService(b *testing.B) {
	document := describe(b.Context(), b, forwardingAll())
	for b.Loop() {
		_, err := document.YAML()
		must(b, err)
	}
}
