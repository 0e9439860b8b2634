package console

import "github.com/gerbang-snap/gerbang/models/provider"

// Routes returns the route table, each as its method and its path.
func Routes(demo *Demo) (routes []string) {
	for _, route := range (&Console{Provider: new(provider.Provider), demo: demo}).routes() {
		routes = append(routes, route.method+" "+route.path)
	}
	return routes
}
