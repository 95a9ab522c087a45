// What the service offers, in its own words: a new task, family or option needs no change here.

import { json } from "./api.js";

export async function loadCatalog() {
  const paths = ["openapi.json", "v1/examples", "v1/tasks"];
  const [openapi, { examples }, { tasks, custom }] = await Promise.all(paths.map((p) => json(p)));
  const { schemas } = openapi.components;
  const request = schemas.JobRequest.properties;
  const models = request.model.anyOf.map(({ $ref }) => schemas[$ref.split("/").pop()]);
  const upload = openapi.paths["/v1/datasets"].post.parameters;
  return {
    tasks,
    custom,
    examples,
    schemas,
    request,
    reading: Object.fromEntries(upload.map(({ name, schema }) => [name, schema])),
    task: (name) => [...tasks, custom].find((task) => task.name === name),
    example: (name) => examples.find((example) => example.name === name),
    /** The schema of a family's model, or of the default family's. */
    model: (family) =>
      models.find(({ properties }) =>
        family ? properties.family.const === family : "default" in properties.family,
      ),
  };
}
