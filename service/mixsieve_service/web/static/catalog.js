// What the service offers, read from its OpenAPI document: a new family needs no change here.

import { json } from "./api.js";

export async function loadCatalog() {
  const [openapi, { examples }] = await Promise.all([json("openapi.json"), json("v1/examples")]);
  const schemas = openapi.components.schemas;
  const request = schemas.JobRequest.properties;
  const families = request.model.anyOf.map(({ $ref }) => family(schemas[$ref.split("/").pop()]));
  const upload = openapi.paths["/v1/datasets"].post.parameters;
  return {
    examples,
    families,
    request,
    claims: schemas.FitResult["x-claims"],
    roles: schemas.Columns.properties,
    posterior: schemas.PosteriorColumns.properties,
    bootstrap: schemas.Bootstrap.properties,
    reading: Object.fromEntries(upload.map(({ name, schema }) => [name, schema])),
  };
}

function family(schema) {
  const { family: tag, ...parameters } = schema.properties;
  return {
    name: tag.const,
    isDefault: "default" in tag,
    description: schema.description,
    parameters,
    required: schema.required ?? [],
    roles: schema["x-roles"],
    requiredRoles: schema["x-required_roles"],
    atomName: schema["x-atom_name"],
    multivariate: schema["x-multivariate"],
    hasSieve: "delta" in parameters,
  };
}
