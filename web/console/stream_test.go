package console_test

import (
	"io"
	"net/http"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// This test changes a table of package views, so it runs alone.
func TestAnExportThatPanicsIsCutAndTheNodeGoesOn(t *testing.T) {
	s := start(t)
	v := s.visitAs(models.Admin)
	target := s.url.String() + paths.Staff + "?format=csv"
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
	Must(t, err)

	sound := views.StaffTable
	views.StaffTable.Row = nil
	response, err := v.client.Do(request)
	if err == nil {
		defer response.Body.Close()
		_, err = io.ReadAll(response.Body)
	}
	views.StaffTable = sound
	Equal(t, "it was cut", err != nil, true)
	v.get(paths.Staff).expect(t, http.StatusOK)
}
