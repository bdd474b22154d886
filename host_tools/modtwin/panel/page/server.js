// Calls the API of the panel's server.

/** Makes one call and returns its result. Throws an Error whose message is for the user. */
export async function ask(question, fields) {
  let answer;
  try {
    const response = await fetch(`api/${question}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(fields),
    });
    answer = response.ok ? await response.json() : { error: await response.text() };
  } catch {
    throw new Error("the panel's server does not answer; is modtwin still running?");
  }
  if (answer.error) throw new Error(answer.error);
  return answer;
}
