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

func TestAnExportThatPanicsIsCutAndTheNodeGoesOn(t *testing.T) {
	sound := views.StaffTable
	views.StaffTable.Row = nil
	s := start(t)
	views.StaffTable = sound
	v := s.visitAs(models.Admin)
	request, err := http.NewRequestWithContext(
		t.Context(),
		http.MethodGet,
		s.url.String()+paths.Staff+"?format=csv",
		nil,
	)
	Must(t, err)
	response, err := v.client.Do(request)
	if err == nil {
		defer response.Body.Close()
		_, err = io.ReadAll(response.Body)
	}
	Equal(t, "it was cut", err != nil, true)
	v.get(paths.Staff).expect(t, http.StatusOK)
}
