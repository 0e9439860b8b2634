package console

import (
	"github.com/gerbang-snap/gerbang/models/money"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

// Routes returns the route table, each as its method and its path.
func Routes(demo *Demo) (routes []string) {
	for _, route := range (&Console{Instance: &instance.Instance{Module: new(money.Module)}, demo: demo}).routes() {
		routes = append(routes, route.method+" "+route.path)
	}
	return routes
}
